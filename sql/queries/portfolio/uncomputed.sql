-- The underlyings in the frame `links` whose results from $1 to $2 are needed and not fresh.
WITH wanted AS (
    SELECT key, date, if(table_name = 'prices', 'garch_vols', 'surface') AS stage
    FROM internal.input_days
    WHERE date BETWEEN $1 AND $2 AND key IN (SELECT linked FROM links)
        AND (table_name = 'option_quotes'
            OR table_name = 'prices' AND key IN (SELECT key FROM internal.cells WHERE stage = 'garch_vols'))
    UNION SELECT underlying, date, 'analytics' FROM option_quotes
    WHERE date = $2 AND ticker IN (SELECT ticker FROM positions)
        AND underlying IN (SELECT linked FROM links)
), stored AS (
    FROM internal.cells WHERE date BETWEEN $1 AND $2 AND stage IN ('garch_vols', 'surface', 'analytics')
)
SELECT key, bool_or(date = $2 AND state IS DISTINCT FROM 'stale') AS lacks_day
FROM wanted LEFT JOIN stored USING (key, date, stage)
WHERE state IS DISTINCT FROM 'fresh'
GROUP BY key ORDER BY key
