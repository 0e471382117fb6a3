-- How steep is the skew? By month, the volatility of puts less that of calls, near a delta of 0.25.
WITH days AS (
    SELECT date, underlying,
        median(implied_vol) FILTER (WHERE type = 'put') AS put_vol,
        median(implied_vol) FILTER (WHERE type = 'call') AS call_vol
    FROM option_analytics
    WHERE var_status = 'eligible' AND abs(delta) BETWEEN 0.15 AND 0.35
        AND business_days BETWEEN 10 AND 63
    GROUP BY date, underlying
)
SELECT underlying, strftime(date, '%Y-%m') AS month, count(*) AS days,
    round(100 * avg(put_vol - call_vol), 1) AS skew_points
FROM days
WHERE put_vol IS NOT NULL AND call_vol IS NOT NULL
GROUP BY underlying, month
ORDER BY month DESC, underlying;
