-- Option quotes with no results: those of $date and, unless it is a past date, all later ones.
SELECT min(date) AS first_date, max(date) AS last_date, count(DISTINCT key) AS underlyings
FROM (
    SELECT key, date FROM internal.input_days
    WHERE table_name = 'option_quotes' AND date >= $date AND (date = $date OR NOT $is_past)
    EXCEPT
    SELECT key, date FROM internal.cells WHERE stage = 'analytics' AND date >= $date
)
