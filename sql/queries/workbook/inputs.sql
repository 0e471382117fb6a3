-- The files behind the month to $date, and behind every holding. `loads` has the older ones.
SELECT load_id, loaded_at, parse_filename(file) AS file, kind, first_date, last_date, rows_stored,
    rows_quarantined, sha256
FROM loads
WHERE outcome = 'loaded' AND (
    coalesce(last_date >= $date - INTERVAL 31 DAY AND first_date <= $date, true)
    OR load_id IN (
        SELECT load_id FROM positions WHERE date IS NULL OR date <= $date
        QUALIFY date IS NULL OR date = max(date) OVER (PARTITION BY portfolio)
    )
)
ORDER BY load_id DESC
