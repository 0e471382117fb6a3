-- What became of the rows of each file, and which checks did it fail?
SELECT parse_filename(file) AS name, outcome, rows_read, rows_stored, rows_skipped,
    rows_quarantined,
    (
        SELECT string_agg(check_name, ', ' ORDER BY check_name) FROM validations
        WHERE validations.load_id = loads.load_id AND NOT success
    ) AS failed_checks
FROM loads
QUALIFY load_id = max(load_id) OVER (PARTITION BY file)
ORDER BY rows_quarantined DESC, load_id DESC;
