-- Each stored portfolio with $date, or else its latest, if a run has reached that date for it.
-- `is_checked` says whether its limits of that date are up to date with the input.
WITH days AS (
    SELECT portfolio, max(cells.date) AS latest,
        max(cells.date) FILTER (cells.date = coalesce($date::DATE, cells.date)) AS date
    FROM (SELECT DISTINCT portfolio FROM positions)
    LEFT JOIN (FROM internal.cells WHERE stage = 'portfolio_positions') AS cells ON key = portfolio
    GROUP BY portfolio
)
SELECT portfolio, days.date, latest, coalesce(state = 'fresh', false) AS is_checked
FROM days
LEFT JOIN (FROM internal.cells WHERE stage = 'portfolio_limits') AS cells
    ON key = portfolio AND cells.date = days.date
ORDER BY portfolio
