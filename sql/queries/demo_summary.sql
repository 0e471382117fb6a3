-- Each underlying's backtest over all its options, at the highest confidence; the published
-- methods first.
SELECT method, vol_source, side, confidence, observations, exceptions, verdict, first_date,
    last_date, is_inconclusive
FROM var_backtests
WHERE scope = 'options' AND breakdown = 'total'
    AND confidence = (SELECT max(confidence) FROM var_backtests WHERE scope = 'options')
ORDER BY NOT starts_with(method, 'delta'), method = 'calibrated', method, vol_source DESC
