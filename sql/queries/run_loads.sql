-- The files of one run, those that need attention first.
SELECT parse_filename(file) AS file, kind, outcome, rows_read AS read, rows_stored AS stored,
    rows_quarantined AS quarantined, rows_skipped AS skipped, message
FROM loads
WHERE load_id IN (FROM new_loads)
ORDER BY outcome <> 'refused', rows_quarantined = 0, load_id
