-- Every bond of a kind that is in a portfolio, with its first day.
SELECT ticker, ticker AS underlying, expiry AS found, min(date) AS listed
FROM bond_prices
WHERE ticker IN (SELECT ticker FROM positions)
GROUP BY ALL
