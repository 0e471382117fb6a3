-- The rows of each computed day and underlying, beside its number of quotes.
SELECT date, key AS series, format('{} for {}', count(changed.ticker), quotes) AS label,
    count(changed.ticker) AS row_count, quotes
FROM (
    SELECT key, date, row_count AS quotes FROM internal.input_days
    SEMI JOIN piece USING (key, date)
    WHERE table_name = 'option_quotes'
)
LEFT JOIN (SELECT underlying AS key, date, ticker FROM changed) AS changed USING (key, date)
GROUP BY date, key, quotes
