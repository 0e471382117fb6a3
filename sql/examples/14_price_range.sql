-- What 90% range does the market price at each expiry, and what do past returns alone give?
-- `market` is what option prices imply. The other two use no option price: `historical` is past
-- returns as they were, and `esscher` is the same returns tilted to earn the interest rate.
SELECT date, underlying, expiry, source, spot,
    round(q05, 2) AS low, round(q50, 2) AS median, round(q95, 2) AS high, status
FROM price_distributions
-- A surface is carried over days with no quotes, so take the last day that had some.
QUALIFY date = max(date) FILTER (status IN ('ok', 'thin')) OVER (PARTITION BY underlying)
ORDER BY underlying, expiry, source;
