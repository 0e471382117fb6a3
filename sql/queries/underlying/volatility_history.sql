-- A year of one underlying's GARCH and near-the-money implied volatility.
SELECT date, garch, implied
FROM (
    SELECT date, vol AS garch FROM garch_vols
    WHERE underlying = $name AND date BETWEEN $since AND $date
)
FULL JOIN (
    SELECT date, median(implied_vol) AS implied FROM option_analytics
    WHERE underlying = $name AND date BETWEEN $since AND $date AND var_status = 'eligible'
        AND abs(delta) BETWEEN 0.35 AND 0.65 AND business_days BETWEEN 10 AND 63
    GROUP BY date
) USING (date)
ORDER BY date
