-- The priced quotes of one expiry.
SELECT type::VARCHAR AS type, strike, price, quote_status = 'ok' AS is_liquid
FROM option_analytics
WHERE date = $date AND underlying = $name AND expiry = $expiry AND price IS NOT NULL
ORDER BY strike, ticker
