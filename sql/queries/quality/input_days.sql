-- The dates of the series that should have no gaps: quotes, their underlyings' prices, and rates.
FROM internal.input_days
WHERE table_name IN ('option_quotes', 'curve_vertices')
    OR table_name = 'prices'
    AND key IN (SELECT key FROM internal.input_days WHERE table_name = 'option_quotes')
