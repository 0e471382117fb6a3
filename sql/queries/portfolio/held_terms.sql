-- Every stated contract, or option on a basket, that a portfolio names, with any first date.
SELECT ticker, underlying, expiry AS found, min(date) AS listed
FROM (
    SELECT ticker, underlying, expiry, date FROM contracts
    UNION ALL SELECT ticker, underlying, expiry, date FROM internal.basket_options
)
WHERE ticker IN (SELECT ticker FROM positions)
GROUP BY ALL
