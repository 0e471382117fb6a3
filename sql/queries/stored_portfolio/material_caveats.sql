-- The caveats of the calibrated VaR on $date. Options carry that of the curve too, but it can
-- change their VaR only a little, so it matters only where rates themselves are held.
WITH holding_rates AS (
    SELECT portfolio FROM portfolio_positions
    WHERE date = $date AND (type = 'bond' OR underlying IN ('DI1', 'DDI', 'DAP'))
)
SELECT *, list_contains($always, caveat) OR (
    coalesce(abs(var_share) >= $least, false)
    AND (caveat <> 'rate_changes_imputed' OR portfolio IN (FROM holding_rates))
) AS is_material
FROM portfolio_caveats WHERE date = $date AND confidence = $confidence
ORDER BY abs(var_share) DESC NULLS FIRST, caveat
