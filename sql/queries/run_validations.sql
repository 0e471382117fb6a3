-- Each check over the files of one run, failed ones first.
SELECT table_name, check_name, severity, sum(rows_checked)::BIGINT AS rows_checked,
    sum(rows_failed)::BIGINT AS rows_failed, min(detail) AS detail
FROM validations
WHERE load_id IN (FROM new_loads)
GROUP BY table_name, check_name, severity
ORDER BY sum(rows_failed) DESC, table_name, check_name
