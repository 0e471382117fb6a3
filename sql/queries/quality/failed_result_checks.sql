-- The checks that results up to $date fail, the latest first. One that crashed has no date.
SELECT table_name, series, min(date) AS first_date, max(date) AS last_date,
    sum(rows_failed)::BIGINT AS failed, left(first(detail ORDER BY date DESC), 300) AS detail
FROM validations
WHERE load_id IS NULL AND NOT success AND (date IS NULL OR date <= $date)
GROUP BY table_name, check_name, series
ORDER BY last_date DESC NULLS FIRST, table_name, series, check_name
