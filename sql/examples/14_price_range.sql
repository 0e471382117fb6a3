-- What 90% range does the market price at each expiry, and what do past returns alone give?
-- Only `market` comes from option prices. `esscher` and `historical` come from past returns.
SELECT date, underlying, expiry, source, spot,
    round(q05, 2) AS low, round(q50, 2) AS median, round(q95, 2) AS high, status
FROM price_distributions
QUALIFY date = max(date) OVER (PARTITION BY underlying)
ORDER BY underlying, expiry, source;
