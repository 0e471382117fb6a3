CREATE OR REPLACE VIEW portfolio_horizon_var AS
SELECT forecast.*, pnl, coalesce(pnl_status, 'pending') AS pnl_status,
    CASE WHEN pnl_status <> 'partial' THEN interest_left_out - pnl > var + 1e-9 END AS is_exception,
    interest_left_out
FROM internal.horizon_var AS forecast
LEFT JOIN internal.horizon_outcomes AS outcome
    ON outcome.held_on = forecast.date AND outcome.portfolio = forecast.portfolio
    AND outcome.horizon_days = forecast.horizon_days;

COMMENT ON VIEW portfolio_horizon_var IS 'One row per date, portfolio, horizon and confidence: the calibrated VaR at each of the setting long_horizons, with what the unchanged holding then made.';
COMMENT ON COLUMN portfolio_horizon_var.horizon_days IS 'Sessions from the date to the end of the forecast and of the P&L.';
COMMENT ON COLUMN portfolio_horizon_var.var IS 'Value at risk over the horizon, money; positive for a loss.';
COMMENT ON COLUMN portfolio_horizon_var.expected_shortfall IS 'Mean loss beyond the confidence level, money.';
COMMENT ON COLUMN portfolio_horizon_var.status IS 'ok, or the worst of the caveats.';
COMMENT ON COLUMN portfolio_horizon_var.caveats IS 'As in portfolio_var, for this horizon.';
COMMENT ON COLUMN portfolio_horizon_var.is_partial IS 'Whether some holdings could not be valued, and are in no figure.';
COMMENT ON COLUMN portfolio_horizon_var.pnl IS 'Gain of the date''s holding over the horizon, with no trade but exercise at expiry, money; null until it is known.';
COMMENT ON COLUMN portfolio_horizon_var.pnl_status IS 'As in portfolio_var.';
COMMENT ON COLUMN portfolio_horizon_var.interest_left_out IS 'As in portfolio_var, over this horizon.';
COMMENT ON COLUMN portfolio_horizon_var.is_exception IS 'Whether the loss, before interest_left_out, exceeded var; null unless the whole loss is known. Neighbouring dates overlap, so exceptions come in runs.';

COMMENT ON TABLE horizon_backtests IS 'One row per portfolio, horizon and confidence: the backtest of portfolio_horizon_var, on periods that do not overlap.';
COMMENT ON COLUMN horizon_backtests.horizon_days IS 'Sessions that each forecast looks ahead.';
COMMENT ON COLUMN horizon_backtests.first_date IS 'Date of the first forecast tested.';
COMMENT ON COLUMN horizon_backtests.last_date IS 'Date of the last forecast tested.';
COMMENT ON COLUMN horizon_backtests.observations IS 'Number of forecasts with an outcome.';
COMMENT ON COLUMN horizon_backtests.exceptions IS 'Number of losses beyond the VaR.';
COMMENT ON COLUMN horizon_backtests.exception_rate IS 'exceptions / observations, decimal.';
COMMENT ON COLUMN horizon_backtests.rate_low IS 'Lower end of the rate''s Clopper-Pearson interval, decimal.';
COMMENT ON COLUMN horizon_backtests.rate_high IS 'Upper end of that interval, decimal.';
COMMENT ON COLUMN horizon_backtests.kupiec_p_value IS 'Exact p-value of Kupiec''s test of the exception rate.';
COMMENT ON COLUMN horizon_backtests.verdict IS 'consistent, too_many, too_few or too_little_data, as in var_backtests.';
COMMENT ON COLUMN horizon_backtests.is_inconclusive IS 'Whether the test cannot tell a right VaR from a wrong one, as in var_backtests.';

COMMENT ON COLUMN hypothetical_backtests.shape_date IS 'The session whose moneyness, maturities and notionals are replayed: that of the holding''s last change, and then every 21st.';
COMMENT ON COLUMN portfolio_var.without_pnl IS 'The valued holdings, with their quantities, that a partial pnl leaves out. Such a day is not backtested.';
