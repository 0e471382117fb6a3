-- The checks that failed on the latest version of any file.
SELECT table_name, check_name,
    CASE severity WHEN 'quarantine' THEN 'kept_out' ELSE 'stored_with_a_warning' END AS severity,
    sum(rows_failed)::BIGINT AS failed, sum(rows_checked)::BIGINT AS checked,
    left(arg_max(detail, load_id) FILTER (NOT success), 300) AS detail
FROM validations
WHERE load_id IN (SELECT max(load_id) FROM loads GROUP BY file)
GROUP BY table_name, check_name, validations.severity
HAVING NOT bool_and(success)
ORDER BY failed DESC, table_name, check_name
