-- Every future, with its first day. One that nobody holds may price its mini contract.
SELECT ticker, underlying, expiry AS found, min(date) AS listed
FROM futures
GROUP BY ALL
