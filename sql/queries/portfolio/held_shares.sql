-- Every share or index whose ticker is in a portfolio or is a proxy there, with its first day.
SELECT key AS ticker, key AS underlying, NULL::DATE AS found, min(date) AS listed
FROM internal.input_days
WHERE table_name IN ('prices', 'option_quotes') AND key IN (SELECT ticker FROM positions UNION SELECT proxy FROM positions)
    AND key NOT IN ('PTAX', 'IPCA')
GROUP BY ALL
