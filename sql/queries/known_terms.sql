-- For each wanted date and ticker, the latest terms known by then of its nearest live contract.
-- A dividend or split since they were stated has moved the strike, so they no longer count.
WITH stated AS (
    SELECT ticker, expiry, underlying, type, strike, style, multiplier, date, 1 AS preference
    FROM option_quotes
    WHERE date BETWEEN (SELECT min(date) - 30 FROM wanted) AND (SELECT max(date) FROM wanted)
        -- Quotes completed here would pass off old terms as the day's.
        AND load_id NOT IN (SELECT load_id FROM loads WHERE kind = 'b3_trade_information')
    UNION ALL
    SELECT ticker, expiry, underlying, type, strike, style, multiplier, date, 2
    FROM contracts
    WHERE expiry >= (SELECT min(date) FROM wanted)
),
latest AS (
    SELECT wanted.date, stated.* EXCLUDE (date, preference), stated.date AS stated_on
    FROM wanted JOIN stated USING (ticker)
    WHERE stated.expiry >= wanted.date AND coalesce(stated.date <= wanted.date, true)
    QUALIFY row_number() OVER (
        PARTITION BY wanted.date, wanted.ticker
        ORDER BY stated.date DESC NULLS LAST, stated.expiry, preference
    ) = 1
)
FROM latest
ANTI JOIN (SELECT ticker, ex_date FROM dividends UNION SELECT ticker, ex_date FROM splits) AS events
    ON events.ticker = latest.underlying
    AND events.ex_date > latest.stated_on AND events.ex_date <= latest.date
