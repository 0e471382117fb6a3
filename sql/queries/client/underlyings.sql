-- Every underlying that has option quotes.
SELECT DISTINCT key AS underlying FROM internal.input_days
WHERE table_name = 'option_quotes' ORDER BY 1
