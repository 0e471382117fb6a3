-- Every stated contract whose ticker is in a portfolio, with its first date if it has one.
SELECT ticker, underlying, expiry AS found, min(date) AS listed
FROM contracts
WHERE ticker IN (SELECT ticker FROM positions)
GROUP BY ALL
