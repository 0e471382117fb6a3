-- Breaches of the forecasts dated from $1 to $2, at confidence $3.
SELECT 'single options, ' || side AS positions, method, vol_source, count(*) AS tested,
    count(*) FILTER (is_exception) AS breaches,
    format('{:.2f}%', 100 * avg(is_exception::INTEGER)) AS rate,
    max(date) FILTER (is_exception) AS last_breach
FROM option_var
WHERE date BETWEEN $1 AND $2 AND confidence = $3 AND is_exception IS NOT NULL
GROUP BY side, method, vol_source
ORDER BY side, method, vol_source
