COMMENT ON TABLE contracts IS 'One row per ticker, expiry and date: the terms of an option, whether or not it ever traded.';
COMMENT ON COLUMN contracts.date IS 'Day from which these terms are known; null if always. A later row replaces an earlier one.';
COMMENT ON COLUMN contracts.strike IS 'Strike, money per unit of the underlying.';
COMMENT ON COLUMN contracts.multiplier IS 'Cash per point of premium per contract; null if the file does not say.';
