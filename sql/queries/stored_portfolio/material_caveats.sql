-- The caveats of the calibrated VaR on $date. Options carry that of the curve too, but it can
-- change their VaR only a little, so it matters only where rates themselves are held.
-- Shares are stored for the highest confidence alone, and are not shown beside another's VaR.
WITH holding_rates AS (
    SELECT portfolio FROM portfolio_positions
    WHERE date = $date AND (type = 'bond' OR underlying IN ('DI1', 'DDI', 'DAP'))
)
SELECT * REPLACE (if(confidence = $confidence, var_share, NULL) AS var_share),
list_contains($always, caveat) OR (
    coalesce(abs(stored.var_share) >= $least, false)
    AND (caveat <> 'rate_changes_imputed' OR portfolio IN (FROM holding_rates))
) AS is_material
FROM portfolio_caveats AS stored WHERE date = $date AND portfolio = $name
ORDER BY abs(stored.var_share) DESC NULLS FIRST, caveat
