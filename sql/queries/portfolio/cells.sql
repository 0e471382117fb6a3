-- Each portfolio's days, from the frames `spans` and `links`. A position weighs $1 rows.
WITH days AS (
    FROM internal.input_days
    WHERE table_name IN ('prices', 'option_quotes', 'futures') AND key <> 'PTAX'
), own AS (
    SELECT links.key, date, sum(row_count) AS weight
    FROM days JOIN links ON days.key = linked GROUP BY ALL
), sessions AS (
    SELECT market, date, date = max(date) OVER (PARTITION BY market) AS is_latest
    FROM (SELECT DISTINCT market, date FROM days)
)
SELECT spans.key, spans.market, sessions.date, (coalesce(weight, 0) + size * $1)::BIGINT AS weight
FROM spans
JOIN sessions ON sessions.market = spans.market
LEFT JOIN own ON own.key = spans.key AND own.date = sessions.date
WHERE sessions.date >= coalesce(first, sessions.date) OR (is_latest AND NOT is_dated)
