-- What each position gained on $date, with a column for each cause.
SELECT portfolio, ticker, expiry, sum(pnl) AS pnl,
    sum(pnl) FILTER (cause = 'spot') AS spot,
    sum(pnl) FILTER (cause = 'convexity') AS convexity,
    sum(pnl) FILTER (cause = 'volatility') AS volatility,
    sum(pnl) FILTER (cause = 'time') AS time,
    sum(pnl) FILTER (cause = 'rates') AS rates,
    sum(pnl) FILTER (cause = 'currency') AS currency,
    sum(pnl) FILTER (cause = 'income') AS income,
    sum(pnl) FILTER (cause = 'basis') AS basis,
    sum(pnl) FILTER (cause = 'unexplained') AS unexplained,
    any_value(status) AS status
FROM portfolio_explain WHERE date = $date
GROUP BY portfolio, ticker, expiry
ORDER BY portfolio, abs(sum(pnl)) DESC NULLS FIRST, ticker, expiry
