-- The strikes, before and on each suspected event, of the series quoted on both sides.
-- `days` has a row of underlying, event and date for the event's own day and each earlier one.
WITH series AS (
    SELECT
        underlying,
        event,
        arg_max(strike, date) FILTER (date < event) AS old,
        any_value(strike) FILTER (date = event) AS new,
        max(load_id) FILTER (date = event) AS load_id
    FROM option_quotes JOIN days USING (underlying, date)
    WHERE date BETWEEN $first AND $last
    GROUP BY underlying, event, ticker, expiry
)
SELECT underlying AS ticker, event AS date, old, new, load_id
FROM series
WHERE old IS NOT NULL AND new IS NOT NULL
