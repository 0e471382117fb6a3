-- The calls and the puts of one expiry that are nearest the money, with Greeks in desk units:
-- those of the marks or, if the expiry has none, those of the quotes.
WITH chain AS (
    SELECT quotes.*, marks.mark, marks.mark_vol, marks.status::VARCHAR AS mark_status,
        if(count(marks.mark) OVER () > 0,
            [marks.delta, marks.gamma, marks.vega, marks.theta],
            [quotes.delta, quotes.gamma, quotes.vega, quotes.theta]) AS greeks
    FROM option_analytics AS quotes
    LEFT JOIN (FROM option_marks WHERE date = $date AND underlying = $name) AS marks
        USING (ticker, expiry)
    WHERE quotes.date = $date AND quotes.underlying = $name AND expiry = $expiry
)
SELECT ticker, type, style, strike, bid, ask, price, mark, trades, quantity, spot, is_american_put,
    CASE WHEN quote_status = 'ok' AND trades IS NULL THEN 'unknown'
        WHEN quote_status IN ('thin', 'stale') THEN quote_status || '_quote'
        ELSE quote_status::VARCHAR END AS liquidity,
    implied_vol, mark_vol, greeks[1] AS delta, greeks[2] * spot / 100 AS gamma,
    greeks[3] / 100 AS vega, greeks[4] / 252 AS theta,
    concat_ws(', ', nullif(iv_status::VARCHAR, 'ok'),
        CASE WHEN price_source = 'mid' THEN 'mid_price' END,
        CASE WHEN mark_status = 'thin' THEN 'thin_surface'
            WHEN mark_status NOT IN ('ok', iv_status::VARCHAR) THEN mark_status END) AS caveat
FROM chain
QUALIFY row_number() OVER (PARTITION BY type ORDER BY abs(strike - spot), ticker) <= $per_type
ORDER BY type, strike, ticker
