-- What the portfolios $1 could not value on some days, all before their latest.
SELECT portfolio, ticker, max_by(quantity, date) AS quantity, min(date) AS first, max(date) AS last
FROM (
    SELECT portfolio, ticker, quantity, date, is_valued,
        max(date) OVER (PARTITION BY portfolio) AS latest
    FROM portfolio_positions WHERE list_contains($1, portfolio)
)
WHERE NOT is_valued
GROUP BY portfolio, ticker HAVING max(date) < max(latest)
ORDER BY portfolio, last DESC, ticker
