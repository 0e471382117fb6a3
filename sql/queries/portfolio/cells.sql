-- Each portfolio's days, from the frames `spans` and `links`. A position weighs $1 rows.
WITH days AS (
    FROM internal.input_days
    WHERE table_name IN ('prices', 'option_quotes', 'futures') AND key NOT IN ('PTAX', 'IPCA')
), own AS (
    SELECT links.key, date, sum(row_count) AS weight
    FROM days JOIN links ON days.key = linked GROUP BY ALL
), sessions AS (
    SELECT market, date, date = max(date) OVER (PARTITION BY market) AS is_latest
    FROM (SELECT DISTINCT market, date FROM days)
), open_days AS (
    SELECT spans.key, date, is_latest FROM spans JOIN sessions USING (market)
    -- Whoever holds bonds may have loaded nothing else.
    UNION ALL SELECT DISTINCT spans.key, bonds.date, false
    FROM internal.input_days AS bonds
    JOIN links ON bonds.key = linked
    JOIN spans ON spans.key = links.key AND has_bonds
    ANTI JOIN sessions ON sessions.market = bonds.market AND sessions.date = bonds.date
    WHERE table_name = 'bond_prices'
)
SELECT spans.key, spans.market, open_days.date, (coalesce(weight, 0) + size * $1)::BIGINT AS weight
FROM spans
JOIN open_days ON open_days.key = spans.key
LEFT JOIN own ON own.key = spans.key AND own.date = open_days.date
WHERE open_days.date >= coalesce(first, open_days.date) OR (is_latest AND NOT is_dated)
