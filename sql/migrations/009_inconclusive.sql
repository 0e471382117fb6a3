-- Stored backtests get the column from their intervals, by the rule of quant/backtest/verdicts.py.

ALTER TABLE var_backtests ADD COLUMN is_inconclusive BOOLEAN;
ALTER TABLE var_backtests ALTER is_inconclusive TYPE BOOLEAN USING
    verdict = 'too_little_data'
    OR (verdict = 'consistent'
        AND (rate_low <= (1 - confidence) / 2 OR rate_high >= (1 - confidence) * 2));
