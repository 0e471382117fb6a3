COMMENT ON COLUMN prices.quantity IS 'Shares traded in the session, from COTAHIST; null if unknown.';
COMMENT ON COLUMN portfolio_positions.daily_volume IS 'Shares or contracts traded in a session, on average over the last 21; null if unknown.';

COMMENT ON TABLE portfolio_scenarios IS 'One row per date, portfolio and named scenario: the portfolio repriced at once under stated moves, or under those of a past day or span.';
COMMENT ON COLUMN portfolio_scenarios.scenario IS 'Its name under [stress] in the settings, or that of a shipped crisis.';
COMMENT ON COLUMN portfolio_scenarios.definition IS 'Its moves, or its dates.';
COMMENT ON COLUMN portfolio_scenarios.pnl IS 'Change of value of the positions that are valued, money; null if unknown.';
COMMENT ON COLUMN portfolio_scenarios.share IS 'pnl / net assets, decimal; null unless those are positive.';
COMMENT ON COLUMN portfolio_scenarios.status IS 'ok, partial or, with no pnl, no_history (no move of those dates is known by this one) or unvalued.';
COMMENT ON COLUMN portfolio_scenarios.is_partial IS 'Whether a holding is left out, or a price or curve had no move on some of the past dates.';
COMMENT ON COLUMN portfolio_scenarios.caveats IS 'What was borrowed or assumed in the scenario, worst first; null if nothing.';

COMMENT ON TABLE portfolio_liquidity IS 'One row per date, portfolio, ticker and expiry, but for cash: how long the position takes to close, and at what cost.';
COMMENT ON COLUMN portfolio_liquidity.quantity IS 'Shares or contracts held; negative if short.';
COMMENT ON COLUMN portfolio_liquidity.gross_value IS 'Absolute value, or the notional of a future, money.';
COMMENT ON COLUMN portfolio_liquidity.daily_volume IS 'Shares or contracts traded in a session, on average over the last 21; null if unknown.';
COMMENT ON COLUMN portfolio_liquidity.days_to_liquidate IS 'Absolute quantity / (volume_share x daily_volume), or as stated under [liquidity], sessions; null if unknown.';
COMMENT ON COLUMN portfolio_liquidity.closing_cost IS 'Cost of crossing half of its typical spread, money, with no market impact.';
COMMENT ON COLUMN portfolio_liquidity.status IS 'ok, stated or, with no days, no_volume (none is loaded), not_traded (in the last 21 sessions) or unvalued.';

COMMENT ON VIEW portfolio_limits IS 'One row per date, portfolio and limit of [[risk_limits]] that applies to it.';
COMMENT ON COLUMN portfolio_limits.name IS 'Name of the limit.';
COMMENT ON COLUMN portfolio_limits.measure IS 'What is limited, as the settings name it.';
COMMENT ON COLUMN portfolio_limits.subject IS 'The confidence, scenario, underlying or ticker that the amount is of; null for the whole portfolio.';
COMMENT ON COLUMN portfolio_limits.unit IS 'Of amount, bound and headroom: money or days.';
COMMENT ON COLUMN portfolio_limits.amount IS 'The figure: a loss, or an absolute size. Null if unknown, or if a holding that does not trade breaches the limit.';
COMMENT ON COLUMN portfolio_limits.bound IS 'The most that is allowed on that date; null for a share of net assets that are not positive.';
COMMENT ON COLUMN portfolio_limits.share IS 'amount / net assets, decimal; null for days, or unless net assets are positive.';
COMMENT ON COLUMN portfolio_limits.utilisation IS 'amount / bound, decimal: above 1 in a breach.';
COMMENT ON COLUMN portfolio_limits.headroom IS 'bound - amount: negative in a breach.';
COMMENT ON COLUMN portfolio_limits.is_breached IS 'Whether the amount is above the bound. Null if it is unknown, or is within the bound but leaves something out.';
COMMENT ON COLUMN portfolio_limits.status IS 'breached, unknown, partial (within the bound, but with something left out), warning (above warn_at of the bound) or ok.';
COMMENT ON COLUMN portfolio_limits.left_out IS 'What the amount lacks, with quantities; null if nothing.';
COMMENT ON COLUMN portfolio_limits.days_in_breach IS 'Computed sessions in breach since the last clean pass, this one included.';

COMMENT ON TABLE portfolio_explain IS 'One row per date, portfolio, ticker, expiry and cause: the P&L since the close before, of what was held then. The causes add up to it.';
COMMENT ON COLUMN portfolio_explain.date IS 'The session on which it was gained.';
COMMENT ON COLUMN portfolio_explain.cause IS 'spot, convexity, volatility, time, rates, currency, income, basis or unexplained; unknown for a holding with no P&L. A cause of zero has no row.';
COMMENT ON COLUMN portfolio_explain.pnl IS 'Gain from that cause, money; null if unknown.';
COMMENT ON COLUMN portfolio_explain.status IS 'The holding''s pnl_status as in portfolio_positions, or why it could not be valued.';

COMMENT ON TABLE portfolio_var_changes IS 'One row per date, portfolio, confidence and cause. They add up to the calibrated VaR less that of the session before.';
COMMENT ON COLUMN portfolio_var_changes.cause IS 'In the order applied: prices (and a day''s ageing), volatility, window (a past day enters and one leaves) or holdings.';
COMMENT ON COLUMN portfolio_var_changes.amount IS 'Change of the VaR from that cause, money.';
