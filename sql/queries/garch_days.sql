-- The price days of the tickers that get a GARCH model: underlyings of options or futures,
-- positions, and series that the user brought. COTAHIST's 2,000 other shares are left out.
SELECT key, market, date, 1::BIGINT AS weight
FROM internal.input_days
WHERE table_name = 'prices' AND key IN (
    SELECT key FROM internal.input_days WHERE table_name IN ('option_quotes', 'futures')
    UNION SELECT ticker FROM positions
    UNION SELECT ticker FROM prices JOIN loads USING (load_id) WHERE kind <> 'cotahist'
)
