-- Breaches of the forecasts dated from $1 to $2, at confidence $3. Breached portfolios come first.
WITH tested AS (
    SELECT 1 AS place, 'portfolio ' || portfolio AS positions, date, method, vol_source, confidence,
        is_exception
    FROM portfolio_var
    UNION ALL
    SELECT 2, 'single options, ' || side, date, method, vol_source, confidence, is_exception
    FROM option_var
)
SELECT positions, method, vol_source, count(*) AS tested,
    count(*) FILTER (is_exception) AS breaches,
    format('{:.2f}%', 100 * avg(is_exception::INTEGER)) AS rate,
    max(date) FILTER (is_exception) AS last_breach
FROM tested
WHERE date BETWEEN $1 AND $2 AND confidence = $3 AND is_exception IS NOT NULL
GROUP BY place, positions, method, vol_source
ORDER BY breaches = 0, place, avg(is_exception::INTEGER) DESC, positions, method, vol_source
