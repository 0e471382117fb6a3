-- Each day with option quotes on one underlying, and the state of its analytics and its surface.
SELECT date, count(DISTINCT stage) FILTER (state <> 'failed') = 2 AS is_computed,
    count(*) FILTER (state = 'stale') > 0 AS is_stale
FROM internal.input_days
LEFT JOIN (FROM internal.cells WHERE stage IN ('analytics', 'surface')) USING (key, date)
WHERE table_name = 'option_quotes' AND key = $underlying
GROUP BY date ORDER BY date
