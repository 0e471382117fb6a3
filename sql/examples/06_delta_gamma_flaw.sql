-- How often is the published delta-gamma VaR of a long option negative, or lower at 99% than at
-- the next confidence down, and where?
SELECT moneyness_bucket, maturity_bucket, count(*) AS forecasts,
    round(100 * avg(is_negative::INTEGER), 1) AS negative_pct,
    round(100 * avg(falls_with_confidence::INTEGER), 1) AS falling_pct
FROM option_var
WHERE method = 'delta_gamma' AND vol_source = 'implied' AND side = 'long' AND confidence = 0.99
GROUP BY moneyness_bucket, maturity_bucket
ORDER BY falling_pct DESC;
