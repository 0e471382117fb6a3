-- Are options dear? Month by month, implied volatility near the money against the GARCH forecast.
WITH implied AS (
    SELECT date, underlying, median(implied_vol) AS implied_vol
    FROM option_analytics
    WHERE var_status = 'eligible' AND abs(delta) BETWEEN 0.35 AND 0.65
        AND business_days BETWEEN 10 AND 63
    GROUP BY date, underlying
)
SELECT underlying, strftime(date, '%Y-%m') AS month, count(*) AS days,
    round(100 * avg(implied_vol), 1) AS implied_pct, round(100 * avg(vol), 1) AS garch_pct,
    round(100 * avg(implied_vol - vol), 1) AS premium_points
FROM implied
JOIN garch_vols USING (date, underlying)
WHERE vol IS NOT NULL
GROUP BY underlying, month
ORDER BY month DESC, underlying;
