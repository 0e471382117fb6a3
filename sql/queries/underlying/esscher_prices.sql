-- One expiry's market and Esscher figures by strike, without the wings, where a tick is all.
SELECT quotes.type, quotes.strike, quotes.spot, quotes.price, quotes.bid, quotes.ask,
    var_status = 'eligible' AS is_liquid, quotes.implied_vol, model.status, esscher_price, esscher_vol, esscher_theta,
    implied_esscher_theta
FROM option_analytics AS quotes
LEFT JOIN (FROM esscher_prices WHERE date = $date AND underlying = $name) AS model
    USING (ticker, expiry)
WHERE quotes.date = $date AND quotes.underlying = $name AND expiry = $expiry
    AND abs(delta) BETWEEN 0.05 AND 0.95
ORDER BY quotes.strike, ticker
