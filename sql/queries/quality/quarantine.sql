-- Quarantined rows by file and kind of reason: a reason's details start at a digit or a quote.
SELECT parse_filename(source) AS file, count(*) AS rows, min(line) AS line,
    left(first(reason ORDER BY line), 300) AS reason,
    min(date) AS first_date, max(date) AS last_date
FROM quarantine
WHERE load_id IN (SELECT max(load_id) FROM loads GROUP BY loads.file)
GROUP BY source, regexp_replace(quarantine.reason, '[0-9''"].*', '')
ORDER BY max(load_id) DESC, rows DESC
