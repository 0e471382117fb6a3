-- One underlying's distributions on one date, the market's first.
FROM price_distributions WHERE date = $date AND underlying = $underlying
ORDER BY expiry, source <> 'market', source
