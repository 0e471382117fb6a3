-- One underlying's expiries on one date, the most telling first. The volatility is the
-- surface's or, without one, the quotes' own.
SELECT expiry, business_days, any_value(rate) AS rate, any_value(curve) AS curve,
    count(*) AS series,
    count(*) FILTER (quote_status <> 'not_traded') AS traded,
    count(*) FILTER (var_status = 'eligible') AS eligible,
    sum(trades)::BIGINT AS trades,
    coalesce(any_value(fitted_vol), median(implied_vol) FILTER (
        var_status = 'eligible' AND abs(delta) BETWEEN 0.35 AND 0.65
    )) AS atm_vol
FROM option_analytics
LEFT JOIN (
    SELECT expiry, atm_vol AS fitted_vol FROM vol_surfaces
    WHERE date = $date AND underlying = $name AND quotes_used > 0
) USING (expiry)
WHERE date = $date AND underlying = $name
GROUP BY expiry, business_days
ORDER BY business_days < $least_days, eligible DESC, traded DESC, expiry
