-- One underlying's calibrated backtests: with and without untraded options, and by regime.
SELECT *
FROM (
    SELECT *, outcomes || '_outcomes' AS subset, 1 AS part FROM var_backtests_marked
    WHERE outcomes IN ('traded', 'all')
    UNION ALL BY NAME
    SELECT *, regime || '_regime' AS subset, 2 AS part FROM var_backtests_by_regime
    WHERE scope = 'options'
)
WHERE underlying = $name AND method = 'calibrated' AND confidence = $confidence AND observations > 0
ORDER BY side, part, outcomes DESC, regime
