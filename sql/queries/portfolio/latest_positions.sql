-- The positions of the portfolios $1, each on its own latest date.
FROM portfolio_positions
SEMI JOIN (
    SELECT portfolio, max(date) AS date FROM portfolio_positions
    WHERE list_contains($1, portfolio) GROUP BY portfolio
) USING (portfolio, date)
ORDER BY portfolio, ticker, expiry NULLS FIRST
