-- The price days of the tickers that get a GARCH model.
SELECT key, market, date, 1::BIGINT AS weight
FROM internal.input_days
WHERE table_name = 'prices' AND key IN (FROM internal.tickers_in_use)
