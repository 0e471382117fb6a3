-- The last date that runs have reached in market $1, and the last with data of the frame `links`.
SELECT (
    SELECT max(date) FROM internal.cells
    WHERE market = $1 AND stage IN ('scenario_coverage', 'portfolio_var')
) AS reached, (
    SELECT max(date) FROM internal.input_days
    WHERE table_name IN ('prices', 'option_quotes', 'futures', 'bond_prices')
        AND key IN (SELECT linked FROM links) AND key NOT IN ('PTAX', 'IPCA')
) AS own
