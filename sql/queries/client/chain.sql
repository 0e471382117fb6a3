-- One underlying's options on one date: those that were quoted, and those that only have a mark.
SELECT date, underlying, expiry,
    coalesce(marks.type, quotes.type) AS type, coalesce(marks.strike, quotes.strike) AS strike,
    ticker, coalesce(marks.style, quotes.style) AS style, coalesce(marks.spot, quotes.spot) AS spot,
    bid, ask, price, price_source, trades, quantity, quote_status, implied_vol, iv_status,
    mark, mark_vol, marks.delta, marks.gamma, marks.vega, marks.theta, marks.rho, marks.status
FROM (FROM option_marks WHERE date = $date AND underlying = $underlying) AS marks
FULL JOIN (FROM option_analytics WHERE date = $date AND underlying = $underlying) AS quotes
    USING (date, underlying, ticker, expiry)
ORDER BY 3, 4, 5, 6
