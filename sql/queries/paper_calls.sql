-- The days on which each call of underlying $1 that expired by $2 has a VaR at confidence $3.
SELECT date, underlying, ticker, expiry, trades
FROM (FROM internal.var_sample WHERE underlying = $1 AND type = 'call' AND expiry <= $2)
SEMI JOIN (
    FROM internal.published_var WHERE underlying = $1 AND confidence = $3
) USING (date, ticker, expiry)
