-- Every option contract whose ticker is in a portfolio, with its first day.
SELECT ticker, underlying, expiry AS found, min(date) AS listed
FROM option_quotes
WHERE ticker IN (SELECT ticker FROM positions)
GROUP BY ALL
