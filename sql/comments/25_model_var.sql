COMMENT ON TABLE risk_factors IS 'One row per underlying and session with a price: the moves that serve as filtered historical scenarios.';
COMMENT ON COLUMN risk_factors.standardised_return IS 'Adjusted log return of the session over the daily GARCH volatility forecast for it.';
COMMENT ON COLUMN risk_factors.implied_vol_change IS 'Median log change of implied volatility since the session before, over the matched options.';
COMMENT ON COLUMN risk_factors.matched_options IS 'Near-the-money contracts that were eligible for VaR on both sessions.';
COMMENT ON COLUMN risk_factors.status IS 'ok, no_implied_vol_change (scenarios impute one) or no_return (the session is no scenario).';

COMMENT ON TABLE var_calibrations IS 'One row per date, underlying, type and confidence: the spot moves at which the calibrated VaR reprices.';
COMMENT ON COLUMN var_calibrations.long_z IS 'Move against a long option, in daily standard deviations.';
COMMENT ON COLUMN var_calibrations.short_z IS 'Move against a short option, in daily standard deviations.';
COMMENT ON COLUMN var_calibrations.sessions IS 'Earlier sessions in the look-back whose errors corrected the moves.';
