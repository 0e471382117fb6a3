-- The positions whose shape is replayed for each of the portfolios $1: those of the day on which
-- its holding last changed, or of every $2-th day since.
WITH days AS (
    SELECT portfolio, date,
        bit_xor(hash(ticker, expiry, quantity, is_valued, status = 'expired'))
            FILTER (type IS DISTINCT FROM 'cash') AS holding
    FROM portfolio_positions WHERE list_contains($1, portfolio) GROUP BY portfolio, date
), numbered AS (
    SELECT portfolio, date, row_number() OVER dated AS place,
        holding IS DISTINCT FROM lag(holding) OVER dated AS is_changed
    FROM days WINDOW dated AS (PARTITION BY portfolio ORDER BY date)
), aged AS (
    SELECT portfolio, date,
        place - max(if(is_changed, place, 1)) OVER (PARTITION BY portfolio) AS age
    FROM numbered
)
FROM portfolio_positions
SEMI JOIN (
    SELECT portfolio, max(date) AS date FROM aged WHERE age >= 0 AND age % $2 = 0 GROUP BY portfolio
) USING (portfolio, date)
ORDER BY portfolio, ticker, expiry NULLS FIRST
