-- One underlying's expiries on one date, the most telling first.
SELECT expiry, business_days, any_value(rate) AS rate, any_value(curve) AS curve,
    count(*) AS series,
    count(*) FILTER (quote_status <> 'not_traded') AS traded,
    count(*) FILTER (var_status = 'eligible') AS eligible,
    sum(trades)::BIGINT AS trades,
    median(implied_vol) FILTER (var_status = 'eligible' AND abs(delta) BETWEEN 0.35 AND 0.65)
        AS atm_vol
FROM option_analytics
WHERE date = $date AND underlying = $name
GROUP BY expiry, business_days
ORDER BY business_days < $least_days, eligible DESC, traded DESC, expiry
