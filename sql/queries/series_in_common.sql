-- For each of `pairs`: the series quoted under the old ticker, under the new one, and under both.
-- A series' own ticker changes with its root, so it is known by its terms.
WITH series AS (
    SELECT
        pairs.load_id,
        old_ticker,
        new_ticker,
        pairs.date,
        bool_or(underlying = old_ticker) AS is_old,
        bool_or(underlying = new_ticker) AS is_new
    FROM (SELECT *, unnest([old_ticker, new_ticker]) AS underlying FROM pairs) AS pairs
    JOIN option_quotes AS quotes USING (underlying)
    WHERE quotes.date BETWEEN $first AND $last AND quotes.date BETWEEN pairs.first AND pairs.last
    GROUP BY pairs.load_id, old_ticker, new_ticker, pairs.date, type, strike, expiry
)
SELECT
    load_id,
    old_ticker,
    new_ticker,
    date,
    count(*) FILTER (is_old) AS old,
    count(*) FILTER (is_new) AS new,
    count(*) FILTER (is_old AND is_new) AS in_common
FROM series
GROUP BY ALL
