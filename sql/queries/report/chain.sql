-- The calls and the puts of one expiry that are nearest the money, with Greeks in desk units.
SELECT ticker, type, style, strike, bid, ask, price, trades, quantity, spot, is_american_put,
    CASE WHEN quote_status = 'ok' AND trades IS NULL THEN 'unknown'
        ELSE replace(quote_status, '_', ' ') END AS liquidity,
    implied_vol, delta, gamma * spot / 100 AS gamma, vega / 100 AS vega, theta / 252 AS theta,
    concat_ws('; ', replace(nullif(iv_status, 'ok'), '_', ' '),
        CASE WHEN price_source = 'mid' THEN 'mid price' END) AS caveat
FROM option_analytics
WHERE date = $date AND underlying = $name AND expiry = $expiry
QUALIFY row_number() OVER (PARTITION BY type ORDER BY abs(strike - spot), ticker) <= $per_type
ORDER BY type, strike, ticker
