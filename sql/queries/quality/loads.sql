-- Files, rows and checks by kind of input, counting each file's latest version.
SELECT if(outcome = 'refused', outcome, kind) AS kind, count(*) AS files,
    sum(rows_read) AS read, sum(rows_stored) AS stored, sum(rows_skipped) AS skipped,
    sum(rows_quarantined) AS quarantined, sum(checks) AS checks, sum(failed) AS failed
FROM loads
LEFT JOIN (
    SELECT load_id, count(*) AS checks, count(*) FILTER (NOT success) AS failed
    FROM validations GROUP BY 1
) USING (load_id)
WHERE load_id IN (SELECT max(load_id) FROM loads GROUP BY loads.file)
GROUP BY 1
ORDER BY read DESC, kind
