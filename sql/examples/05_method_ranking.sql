-- Which VaR method comes closest to the 1% of exceptions that a 99% VaR promises, long and short?
-- Every breakdown covers the same forecasts, so choose one before adding rows up.
SELECT side, method, vol_source, sum(observations)::BIGINT AS observations,
    round(100 * sum(exceptions) / sum(observations), 2) AS exceptions_pct
FROM var_backtests
WHERE scope = 'options' AND breakdown = 'total' AND confidence = 0.99 AND observations > 0
GROUP BY side, method, vol_source
ORDER BY side, abs(exceptions_pct - 1), method, vol_source;
