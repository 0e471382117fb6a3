-- Every underlying that has quotes or a surface on one date, the most traded first.
WITH volumes AS (
    SELECT underlying, count(close) AS series, sum(trades)::BIGINT AS trades,
        sum(quantity)::DOUBLE AS quantity, median(underlying_price) AS quoted_spot
    FROM option_quotes WHERE date = $date GROUP BY underlying
),
surfaces AS (
    SELECT underlying, bool_or(status = 'ok') AS is_firm
    FROM vol_surfaces WHERE date = $date GROUP BY underlying
),
-- A surface made from returns or a guess holds no implied volatility.
implied AS (
    SELECT date, underlying, status::VARCHAR AS status,
        if(status IN ('garch', 'historical', 'assumed'), NULL, atm_vol) AS vol,
        if(status IN ('garch', 'historical', 'assumed'), NULL, skew_25) AS skew
    FROM constant_maturity_vols WHERE business_days = 21 AND date BETWEEN $since AND $date
),
garch AS (
    SELECT date, underlying, vol, status::VARCHAR AS status
    FROM garch_vols WHERE date BETWEEN $since AND $date
),
vols AS (
    SELECT 'implied' AS kind, date, underlying, vol FROM implied
    UNION ALL SELECT 'garch', date, underlying, vol FROM garch
),
ranks AS (
    SELECT kind, underlying, avg((earlier.vol < today.vol)::INTEGER) AS rank
    FROM vols AS today JOIN vols AS earlier USING (kind, underlying)
    WHERE today.date = $date AND earlier.date < $date
    GROUP BY kind, underlying
    HAVING count(earlier.vol) >= $least_sessions
)
SELECT underlying, coalesce(prices.close, quoted_spot) AS close, exp(log_return) - 1 AS change,
    implied.vol AS atm_vol, implied_ranks.rank AS atm_rank, skew,
    garch.vol AS garch_vol, garch_ranks.rank AS garch_rank, trades, quantity,
    concat_ws(', ',
        CASE WHEN implied.status IS NULL THEN 'no_surface'
            WHEN implied.status NOT IN ('ok', 'thin', 'interpolated') THEN implied.status
            WHEN NOT is_firm THEN 'thin_surface' END,
        CASE WHEN garch.status = 'possible_split' THEN garch.status END) AS caveats
FROM volumes
FULL JOIN surfaces USING (underlying)
LEFT JOIN (SELECT ticker AS underlying, close, log_return FROM prices WHERE date = $date) AS prices
    USING (underlying)
LEFT JOIN (FROM implied WHERE date = $date) AS implied USING (underlying)
LEFT JOIN (FROM garch WHERE date = $date) AS garch USING (underlying)
LEFT JOIN (FROM ranks WHERE kind = 'implied') AS implied_ranks USING (underlying)
LEFT JOIN (FROM ranks WHERE kind = 'garch') AS garch_ranks USING (underlying)
ORDER BY trades DESC NULLS LAST, series DESC NULLS LAST, underlying
