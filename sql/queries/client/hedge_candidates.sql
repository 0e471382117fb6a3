-- What is listed on one date to hedge some underlyings, with the day's volume where it is known:
-- their shares, their most traded options that are neither far out of the money nor about to
-- expire, each January's DI1, and the front contract of other futures.
(
    SELECT ticker, quantity::DOUBLE AS volume
    FROM option_analytics
    WHERE date = $date AND list_contains($underlyings, underlying) AND quote_status = 'ok'
        AND expiry > $outlasting AND abs(delta) BETWEEN 0.15 AND 0.7
    QUALIFY row_number() OVER (
        PARTITION BY underlying, type ORDER BY trades DESC NULLS LAST, abs(abs(delta) - 0.5), ticker
    ) <= 4
)
UNION ALL
(
    SELECT ticker, NULL
    FROM futures
    WHERE date = $date AND expiry > $outlasting AND $has_futures
    QUALIFY if(underlying = 'DI1', month(expiry) = 1,
        expiry = min(expiry) OVER (PARTITION BY left(ticker, 3)))
)
UNION ALL
SELECT ticker, quantity FROM prices WHERE date = $date AND list_contains($shares::VARCHAR[], ticker)
ORDER BY ticker
