COMMENT ON TABLE portfolio_dv01 IS 'One row per date, portfolio and vertex of the curve to which it is exposed. The rows add up to portfolio_values.dv01.';
COMMENT ON COLUMN portfolio_dv01.business_days IS 'The vertex, business days. A position is shared between the two on either side of its expiry.';
COMMENT ON COLUMN portfolio_dv01.dv01 IS 'Gain if the annual rate at this vertex rises by one basis point, money.';

COMMENT ON TABLE portfolio_rate_stress IS 'One row per date, portfolio, shape and rate shock: the portfolio repriced at once on a shocked curve, with spots unchanged.';
COMMENT ON COLUMN portfolio_rate_stress.shape IS 'parallel, or slope: minus the shock up to one month, none at one year, and all of it from five years.';
COMMENT ON COLUMN portfolio_rate_stress.rate_shock IS 'Change added to annual rates, decimal (0.01 is 100 bp).';
COMMENT ON COLUMN portfolio_rate_stress.pnl IS 'Change of value of the positions that are valued, money; null if none is.';

COMMENT ON TABLE portfolio_historical_stress IS 'One row per portfolio, span and rank: its latest holding under the moves of its five worst past days and weeks.';
COMMENT ON COLUMN portfolio_historical_stress.date IS 'The session whose holding and prices are stressed.';
COMMENT ON COLUMN portfolio_historical_stress.span IS 'day, or week (five sessions; no two overlap).';
COMMENT ON COLUMN portfolio_historical_stress.rank IS '1 for the largest loss.';
COMMENT ON COLUMN portfolio_historical_stress.first_date IS 'First session of the past move, which starts at the close before.';
COMMENT ON COLUMN portfolio_historical_stress.last_date IS 'Last session of the past move.';
COMMENT ON COLUMN portfolio_historical_stress.pnl IS 'Change of value under those moves of spots, surfaces and the curve, with no time passing, money.';
COMMENT ON COLUMN portfolio_historical_stress.index_return IS 'Change of the market''s index over those sessions, decimal.';
COMMENT ON COLUMN portfolio_historical_stress.caveats IS 'Any of partial (a position is not valued, or has no move for those sessions), borrowed_from_index and vol_changes_imputed; null if none.';

COMMENT ON TABLE hypothetical_var IS 'One row per portfolio, past date and confidence. Hypothetical: the latest holding''s moneyness, maturities and notionals, set up anew at that close.';
COMMENT ON COLUMN hypothetical_var.as_of IS 'The session whose holding is replayed.';
COMMENT ON COLUMN hypothetical_var.horizon_days IS 'Sessions from the date to the end of the forecast and of the P&L.';
COMMENT ON COLUMN hypothetical_var.var IS 'Value at risk that this shape would have had, money; positive for a loss.';
COMMENT ON COLUMN hypothetical_var.expected_shortfall IS 'Mean loss beyond the confidence level, money.';
COMMENT ON COLUMN hypothetical_var.pnl IS 'Gain that this shape would have made over the horizon, on the surface, money; null if unknown.';
COMMENT ON COLUMN hypothetical_var.is_exception IS 'Whether the loss, before interest_left_out, exceeded var; null if it is unknown.';
COMMENT ON COLUMN hypothetical_var.caveats IS 'As in portfolio_var.';

COMMENT ON TABLE hypothetical_backtests IS 'One row per portfolio and confidence: the backtest of hypothetical_var. Nobody held these positions; real backtests are in var_backtests.';
COMMENT ON COLUMN hypothetical_backtests.as_of IS 'The session whose holding is replayed.';
COMMENT ON COLUMN hypothetical_backtests.is_hypothetical IS 'Always true, so that an export says so.';
COMMENT ON COLUMN hypothetical_backtests.is_partial IS 'Whether some of the holding could not be valued, and is not replayed.';
COMMENT ON COLUMN hypothetical_backtests.horizon_days IS 'Sessions that each forecast looks ahead. Outcomes do not overlap.';
COMMENT ON COLUMN hypothetical_backtests.first_date IS 'Date of the first forecast tested.';
COMMENT ON COLUMN hypothetical_backtests.last_date IS 'Date of the last forecast tested.';
COMMENT ON COLUMN hypothetical_backtests.observations IS 'Number of forecasts with an outcome.';
COMMENT ON COLUMN hypothetical_backtests.exceptions IS 'Number of losses beyond the VaR.';
COMMENT ON COLUMN hypothetical_backtests.weak_days IS 'Replayed sessions on which some position had no past prices and was left out, or an option was priced with no quotes of that day.';
COMMENT ON COLUMN hypothetical_backtests.exception_rate IS 'exceptions / observations, decimal.';
COMMENT ON COLUMN hypothetical_backtests.rate_low IS 'Lower end of the rate''s Clopper-Pearson interval, decimal.';
COMMENT ON COLUMN hypothetical_backtests.rate_high IS 'Upper end of that interval, decimal.';
COMMENT ON COLUMN hypothetical_backtests.kupiec_p_value IS 'Exact p-value of Kupiec''s test of the exception rate.';
COMMENT ON COLUMN hypothetical_backtests.verdict IS 'consistent, too_many, too_few or too_little_data, as in var_backtests.';
COMMENT ON COLUMN hypothetical_backtests.is_inconclusive IS 'Whether the test cannot tell a right VaR from a wrong one, as in var_backtests.';

COMMENT ON TABLE scenario_coverage IS 'One row per date and underlying: how much of the scenario window is its own history. The rest is borrowed or filled in.';
COMMENT ON COLUMN scenario_coverage.returns IS 'Sessions of the window with a standardised return.';
COMMENT ON COLUMN scenario_coverage.surfaces IS 'Sessions of the window with a surface fitted to that day''s quotes.';
