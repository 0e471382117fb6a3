-- Which positions make up each portfolio's latest 99% VaR? A negative part is a hedge.
SELECT date, portfolio, ticker, round(var, 2) AS part_of_var,
    round(100 * var / nullif(sum(var) OVER (PARTITION BY date, portfolio), 0), 1) AS share_pct
FROM portfolio_contributions
WHERE method = 'calibrated' AND confidence = 0.99
QUALIFY date = max(date) OVER (PARTITION BY portfolio)
ORDER BY portfolio, var DESC;
