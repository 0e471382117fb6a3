-- For each underlying in `wanted` and each of `sessions`: the series that were also quoted on the
-- session before, and how many of them have another strike.
WITH quotes AS NOT MATERIALIZED (
    SELECT date, ticker, expiry, underlying, strike FROM option_quotes
    WHERE date BETWEEN $before AND $last
)
SELECT
    today.underlying AS ticker,
    today.date,
    count(*) AS series,
    count(*) FILTER (today.strike <> earlier.strike) AS moved
FROM quotes AS today
JOIN sessions USING (date)
JOIN quotes AS earlier
    ON earlier.date = sessions.previous
    AND earlier.ticker = today.ticker
    AND earlier.expiry = today.expiry
WHERE today.underlying IN (FROM wanted)
GROUP BY ALL
