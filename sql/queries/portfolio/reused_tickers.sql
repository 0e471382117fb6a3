-- The tickers in the portfolios $1 that have named several contracts, with the latest expiry.
SELECT portfolio, ticker, max(expiry) AS expiry
FROM portfolio_positions
WHERE contains(coalesce(caveats, status), 'reused_ticker') AND list_contains($1, portfolio)
GROUP BY ALL ORDER BY ALL
