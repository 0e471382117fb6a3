-- A total covers the positions that are valued, and is null unless each of those has its part.

CREATE OR REPLACE VIEW portfolio_values AS
SELECT date, portfolio, count(*) AS positions,
    count(*) FILTER (WHERE is_marked_to_model) AS marked_to_model,
    CASE WHEN count(value) = count(valued) THEN sum(value) END AS value,
    CASE WHEN count(gross_value) = count(valued) THEN sum(gross_value) END AS gross_value,
    CASE WHEN count(cash_delta) = count(valued) THEN sum(cash_delta) END AS cash_delta,
    CASE WHEN count(cash_gamma) = count(valued) THEN sum(cash_gamma) END AS cash_gamma,
    CASE WHEN count(cash_vega) = count(valued) THEN sum(cash_vega) END AS cash_vega,
    CASE WHEN count(cash_theta) = count(valued) THEN sum(cash_theta) END AS cash_theta,
    CASE WHEN count(dv01) = count(valued) THEN sum(dv01) END AS dv01,
    sqrt(sum(quote_noise * quote_noise)) AS quote_noise,
    sum(closing_cost) AS closing_cost,
    count(valued) BETWEEN 1 AND count(*) - 1 AS is_partial
FROM (SELECT *, nullif(is_valued IS NOT false, false) AS valued FROM portfolio_positions)
GROUP BY date, portfolio;

CREATE OR REPLACE VIEW portfolio_greeks AS
SELECT date, portfolio, underlying,
    CASE WHEN count(value) = count(valued) THEN sum(value) END AS value,
    CASE WHEN count(delta) = count(valued) THEN sum(quantity * multiplier * delta) END AS delta,
    CASE WHEN count(gamma) = count(valued) THEN sum(quantity * multiplier * gamma) END AS gamma,
    CASE WHEN count(cash_delta) = count(valued) THEN sum(cash_delta) END AS cash_delta,
    CASE WHEN count(cash_gamma) = count(valued) THEN sum(cash_gamma) END AS cash_gamma,
    CASE WHEN count(cash_vega) = count(valued) THEN sum(cash_vega) END AS cash_vega,
    CASE WHEN count(cash_theta) = count(valued) THEN sum(cash_theta) END AS cash_theta,
    CASE WHEN count(dv01) = count(valued) THEN sum(dv01) END AS dv01,
    count(valued) BETWEEN 1 AND count(*) - 1 AS is_partial
FROM (SELECT *, nullif(is_valued IS NOT false, false) AS valued FROM portfolio_positions)
GROUP BY date, portfolio, underlying;

CREATE OR REPLACE VIEW portfolio_pnl AS
SELECT date, portfolio, horizon_days,
    CASE WHEN count(delta_pnl) = count(valued) THEN sum(delta_pnl) END AS delta_pnl,
    CASE WHEN count(gamma_pnl) = count(valued) THEN sum(gamma_pnl) END AS gamma_pnl,
    CASE WHEN count(vega_pnl) = count(valued) THEN sum(vega_pnl) END AS vega_pnl,
    CASE WHEN count(theta_pnl) = count(valued) THEN sum(theta_pnl) END AS theta_pnl,
    CASE WHEN count(residual_pnl) = count(valued) THEN sum(residual_pnl) END AS residual_pnl,
    CASE WHEN count(pnl) = count(valued) THEN sum(pnl) END AS pnl,
    CASE WHEN count(rate_pnl) = count(valued) THEN sum(rate_pnl) END AS rate_pnl,
    CASE WHEN count(last_trade_pnl) = count(valued) THEN sum(last_trade_pnl) END AS last_trade_pnl,
    count(valued) BETWEEN 1 AND count(*) - 1 AS is_partial
FROM (SELECT *, nullif(is_valued IS NOT false, false) AS valued FROM portfolio_positions)
GROUP BY date, portfolio, horizon_days;

CREATE OR REPLACE VIEW portfolio_deliveries AS
SELECT date, portfolio, ticker, expiry, underlying, type, strike, spot,
    round(years * 252)::BIGINT AS business_days,
    quantity * multiplier * CASE type WHEN 'call' THEN 1 ELSE -1 END AS shares,
    -shares * strike AS cash
FROM portfolio_positions
WHERE contains(caveats, 'delivery_due');

-- In rows of format 8 the calibrated forecast was scaled after its parts were stored.
CREATE OR REPLACE VIEW portfolio_contributions AS
SELECT date, portfolio, part.ticker, part.expiry, method, vol_source, confidence,
    published.horizon_days,
    part.var * coalesce(published.var / nullif(base.var, 0), 1) AS var,
    part.expected_shortfall
        * coalesce(published.expected_shortfall / nullif(base.expected_shortfall, 0), 1)
        AS expected_shortfall
FROM internal.book_contributions AS part
LEFT JOIN internal.book_forecasts AS base USING (date, portfolio, method, vol_source, confidence)
JOIN portfolio_var AS published USING (date, portfolio, method, vol_source, confidence);

COMMENT ON TABLE portfolio_positions IS 'One row per date, portfolio, ticker and expiry: each position with its mark, Greeks and P&L.';
COMMENT ON COLUMN portfolio_positions.value IS 'Quantity x multiplier x mark, money; zero for a future.';
COMMENT ON COLUMN portfolio_positions.cash_delta IS 'Delta x spot x quantity x multiplier, money: a rise of 1% earns a hundredth of it.';
COMMENT ON COLUMN portfolio_positions.cash_gamma IS 'Gamma x spot squared / 100 x quantity x multiplier, money: the cash delta that a rise of 1% adds.';
COMMENT ON COLUMN portfolio_positions.cash_vega IS 'Gain if volatility rises by one point (0.01), money.';
COMMENT ON COLUMN portfolio_positions.cash_theta IS 'Gain from the passing of 1/252 of a year, money.';
COMMENT ON COLUMN portfolio_positions.horizon_days IS 'Sessions from the date to the end of the forecast and of the P&L.';
COMMENT ON COLUMN portfolio_positions.delta_pnl IS 'P&L from delta, on the move of the spot with its dividends where the holder keeps them, money.';
COMMENT ON COLUMN portfolio_positions.gamma_pnl IS 'P&L from gamma, money.';
COMMENT ON COLUMN portfolio_positions.vega_pnl IS 'P&L from vega, on the change of the option''s own volatility, money.';
COMMENT ON COLUMN portfolio_positions.theta_pnl IS 'P&L from theta, money.';
COMMENT ON COLUMN portfolio_positions.residual_pnl IS 'P&L that the four Greeks leave unexplained, money.';
COMMENT ON COLUMN portfolio_positions.pnl IS 'Gain over the horizon of the holding at this close, held unchanged, with dividends, money; null if unknown.';
COMMENT ON COLUMN portfolio_positions.pnl_status IS 'ok, marked_to_model (at either end), possible_split or, with no P&L, pending (no data for the last session), unknown_event (a payment of unknown size), no_spot or unpriced.';
COMMENT ON COLUMN portfolio_positions.gross_value IS 'Absolute value, or the notional of a future, money.';
COMMENT ON COLUMN portfolio_positions.type IS 'call, put, share, future, bond, asset (held by value) or cash; null while its terms are unknown.';
COMMENT ON COLUMN portfolio_positions.quantity IS 'Shares, bonds or contracts after splits, or money if it is held by value; negative if short.';
COMMENT ON COLUMN portfolio_positions.multiplier IS 'Money per point of the mark, for one share or contract.';
COMMENT ON COLUMN portfolio_positions.mark IS 'Price at which it is valued, money per unit of the underlying or index points.';
COMMENT ON COLUMN portfolio_positions.mark_source IS 'surface, close, mid, settlement, bond_price, stated (held by value), cash, expiry (intrinsic value) or delivered (zero: its shares and cash have rows); or, for want of those, last_implied_vol (an earlier surface), garch_vol, cash_and_carry, curve or last_close. Format 8 also wrote smile and smile_other_expiry.';
COMMENT ON COLUMN portfolio_positions.is_marked_to_model IS 'Whether it has no usable price of its own that day.';
COMMENT ON COLUMN portfolio_positions.status IS 'ok, or the first of its caveats.';
COMMENT ON COLUMN portfolio_positions.years IS 'Time to expiry, years.';
COMMENT ON COLUMN portfolio_positions.rate IS 'Interest rate to expiry, or the yield of a bond, a DDI or a DAP, annual decimal, compounded once a year.';
COMMENT ON COLUMN portfolio_positions.dividend_yield IS 'Continuous dividend yield, annual decimal.';
COMMENT ON COLUMN portfolio_positions.vol IS 'Volatility of the option''s mark or, for a share or future, the one-month at-the-money one (else GARCH), annual decimal.';
COMMENT ON COLUMN portfolio_positions.smile_vol IS 'The surface''s volatility at this strike and expiry, annual decimal.';
COMMENT ON COLUMN portfolio_positions.garch_vol IS 'GARCH volatility of the underlying for the next session, annual decimal.';
COMMENT ON COLUMN portfolio_positions.delta IS 'Change of the mark per unit of spot.';
COMMENT ON COLUMN portfolio_positions.gamma IS 'Change of delta per unit of spot.';
COMMENT ON COLUMN portfolio_positions.vega IS 'Change of the mark per 1.00 of volatility.';
COMMENT ON COLUMN portfolio_positions.theta IS 'Change of the mark per year.';
COMMENT ON COLUMN portfolio_positions.caveats IS 'All that apply, worst first: why it is not valued (not_yet_quoted, unsupported, already_expired, no_multiplier, no_price, no_spot, no_rate, no_vol); or risk_not_measured, possible_split, reused_ticker, stale_spot, carried_price, carried_surface, outside_quote, delivery_due, delivered; or expired (settled at this close). Null if none.';
COMMENT ON COLUMN portfolio_positions.is_valued IS 'If false it has no mark, and the portfolio''s figures leave it out.';
COMMENT ON COLUMN portfolio_positions.delivered IS 'Part of the quantity that came from exercise or assignment, shares or money.';
COMMENT ON COLUMN portfolio_positions.forward IS 'Forward price of the underlying at expiry, money or index points.';
COMMENT ON COLUMN portfolio_positions.discount IS 'Discount factor to expiry.';
COMMENT ON COLUMN portfolio_positions.ssvi_theta IS 'The option''s smile, as in vol_surfaces: total variance at the forward.';
COMMENT ON COLUMN portfolio_positions.ssvi_rho IS 'The option''s smile, as in vol_surfaces: its tilt, from -1 to 1.';
COMMENT ON COLUMN portfolio_positions.ssvi_psi IS 'The option''s smile, as in vol_surfaces: the mean slope of its wings.';
COMMENT ON COLUMN portfolio_positions.last_trade IS 'Its own price of the day (for an option, the one that option_analytics uses), in the mark''s unit; null if it has none.';
COMMENT ON COLUMN portfolio_positions.last_trade_vol IS 'Implied volatility of that price, annual decimal. The published VaR methods use it.';
COMMENT ON COLUMN portfolio_positions.last_trade_yield IS 'Continuous dividend yield behind that volatility, annual decimal.';
COMMENT ON COLUMN portfolio_positions.dv01 IS 'Gain if nominal and real annual rates rise by one basis point, money.';
COMMENT ON COLUMN portfolio_positions.quote_noise IS 'Estimated standard deviation of the value at last trades around that on the surface, money. Options only; not in the VaR.';
COMMENT ON COLUMN portfolio_positions.closing_cost IS 'Estimated cost of crossing half of each typical spread between bid and ask, money. Shares and options only; not in the VaR.';
COMMENT ON COLUMN portfolio_positions.rate_pnl IS 'Part of residual_pnl that the change of rates explains, money.';
COMMENT ON COLUMN portfolio_positions.last_trade_pnl IS 'P&L at last trades, money; null unless it has a price of its own at both ends.';

COMMENT ON TABLE portfolio_var IS 'One row per date, portfolio, method, volatility source and confidence: the forecast made at that close, and its outcome.';
COMMENT ON COLUMN portfolio_var.horizon_days IS 'Sessions from the date to the end of the forecast and of the P&L.';
COMMENT ON COLUMN portfolio_var.positions IS 'Number of contracts and shares held, one for each ticker and expiry.';
COMMENT ON COLUMN portfolio_var.marked_to_model IS 'How many of the positions have no usable price of the day.';
COMMENT ON COLUMN portfolio_var.pnl_status IS 'ok, marked_to_model (at either end), possible_split, partial (without_pnl names what is left out) or, with no P&L, pending (no data for the last session), unknown_event (a payment of unknown size), no_spot or unpriced.';
COMMENT ON COLUMN portfolio_var.gross_value IS 'Sum of absolute values, with futures at their notional, money.';
COMMENT ON COLUMN portfolio_var.value IS 'Quantity x multiplier x mark, money; zero for a future.';
COMMENT ON COLUMN portfolio_var.pnl IS 'Gain over the horizon of the holding at this close, held unchanged, with dividends, money; null if unknown.';
COMMENT ON COLUMN portfolio_var.status IS 'ok, or the first of the caveats; if var is null, the reason.';
COMMENT ON COLUMN portfolio_var.var IS 'Value at risk over the horizon, money; positive for a loss.';
COMMENT ON COLUMN portfolio_var.expected_shortfall IS 'Mean loss beyond the confidence level, money.';
COMMENT ON COLUMN portfolio_var.is_exception IS 'Whether the loss, before interest_left_out, exceeded var; null if either is unknown.';
COMMENT ON COLUMN portfolio_var.last_trade_pnl IS 'P&L at last trades, money; null unless every valued position has a price of its own at both ends.';
COMMENT ON COLUMN portfolio_var.is_partial IS 'Whether the figures leave out positions that could not be valued.';
COMMENT ON COLUMN portfolio_var.caveats IS 'All that apply, worst first: partial, those of its positions, and the method''s (no_garch_vol, too_few_scenarios, no_scenarios, no_vol_changes, borrowed_from_index, price_changes_imputed, vol_changes_imputed, rate_changes_imputed, short_calibration). Null if none.';
COMMENT ON COLUMN portfolio_var.unvalued IS 'Tickers that could not be valued, each with its quantity; null if none.';

COMMENT ON TABLE portfolio_stress IS 'One row per date, portfolio, spot shock and volatility shock: the book repriced at once, with every underlying shocked alike.';
COMMENT ON COLUMN portfolio_stress.spot_shock IS 'Relative change of every spot, decimal (-0.1).';
COMMENT ON COLUMN portfolio_stress.vol_shock IS 'Change added to every implied volatility, annual decimal (0.05).';
COMMENT ON COLUMN portfolio_stress.pnl IS 'Change of value of the positions that are valued, money; null if none is.';

COMMENT ON VIEW portfolio_values IS 'One row per date and portfolio: its value and cash Greeks.';
COMMENT ON COLUMN portfolio_values.positions IS 'Number of contracts and shares held, one for each ticker and expiry.';
COMMENT ON COLUMN portfolio_values.marked_to_model IS 'How many of the positions have no usable price of the day.';
COMMENT ON COLUMN portfolio_values.value IS 'Quantity x multiplier x mark, money; zero for a future.';
COMMENT ON COLUMN portfolio_values.gross_value IS 'Sum of absolute values, with futures at their notional, money.';
COMMENT ON COLUMN portfolio_values.cash_delta IS 'Delta x spot x quantity x multiplier, money: a rise of 1% earns a hundredth of it.';
COMMENT ON COLUMN portfolio_values.cash_gamma IS 'Gamma x spot squared / 100 x quantity x multiplier, money: the cash delta that a rise of 1% adds.';
COMMENT ON COLUMN portfolio_values.cash_vega IS 'Gain if volatility rises by one point (0.01), money.';
COMMENT ON COLUMN portfolio_values.cash_theta IS 'Gain from the passing of 1/252 of a year, money.';
COMMENT ON COLUMN portfolio_values.dv01 IS 'Gain if annual rates rise by one basis point, money.';
COMMENT ON COLUMN portfolio_values.quote_noise IS 'Estimated standard deviation of the value at last trades around that on the surface, money. Options only; not in the VaR.';
COMMENT ON COLUMN portfolio_values.closing_cost IS 'Estimated cost of crossing half of each typical spread between bid and ask, money. Shares and options only; not in the VaR.';
COMMENT ON COLUMN portfolio_values.is_partial IS 'Whether the figures leave out positions that could not be valued.';

COMMENT ON VIEW portfolio_greeks IS 'One row per date, portfolio and underlying: value and Greeks.';
COMMENT ON COLUMN portfolio_greeks.value IS 'Quantity x multiplier x mark, money; zero for a future.';
COMMENT ON COLUMN portfolio_greeks.cash_delta IS 'Delta x spot x quantity x multiplier, money: a rise of 1% earns a hundredth of it.';
COMMENT ON COLUMN portfolio_greeks.cash_gamma IS 'Gamma x spot squared / 100 x quantity x multiplier, money: the cash delta that a rise of 1% adds.';
COMMENT ON COLUMN portfolio_greeks.cash_vega IS 'Gain if volatility rises by one point (0.01), money.';
COMMENT ON COLUMN portfolio_greeks.cash_theta IS 'Gain from the passing of 1/252 of a year, money.';
COMMENT ON COLUMN portfolio_greeks.delta IS 'Equivalent holding, units of the underlying.';
COMMENT ON COLUMN portfolio_greeks.gamma IS 'Change of delta per unit of spot.';
COMMENT ON COLUMN portfolio_greeks.dv01 IS 'Gain if annual rates rise by one basis point, money.';
COMMENT ON COLUMN portfolio_greeks.is_partial IS 'Whether the figures leave out positions that could not be valued.';

COMMENT ON VIEW portfolio_pnl IS 'One row per date and portfolio: the P&L that followed, explained by Greek.';
COMMENT ON COLUMN portfolio_pnl.horizon_days IS 'Sessions from the date to the end of the forecast and of the P&L.';
COMMENT ON COLUMN portfolio_pnl.delta_pnl IS 'P&L from delta, on the move of the spot with its dividends where the holder keeps them, money.';
COMMENT ON COLUMN portfolio_pnl.gamma_pnl IS 'P&L from gamma, money.';
COMMENT ON COLUMN portfolio_pnl.vega_pnl IS 'P&L from vega, on the change of the option''s own volatility, money.';
COMMENT ON COLUMN portfolio_pnl.theta_pnl IS 'P&L from theta, money.';
COMMENT ON COLUMN portfolio_pnl.residual_pnl IS 'P&L that the four Greeks leave unexplained, money.';
COMMENT ON COLUMN portfolio_pnl.pnl IS 'Gain over the horizon of the holding at this close, held unchanged, with dividends, money; null if unknown.';
COMMENT ON COLUMN portfolio_pnl.rate_pnl IS 'Part of residual_pnl that the change of rates explains, money.';
COMMENT ON COLUMN portfolio_pnl.last_trade_pnl IS 'P&L at last trades, money; null unless every valued position has a price of its own at both ends.';
COMMENT ON COLUMN portfolio_pnl.is_partial IS 'Whether the figures leave out positions that could not be valued.';

COMMENT ON VIEW portfolio_contributions IS 'One row per row of portfolio_var and position: parts that add up to the portfolio''s figures.';
COMMENT ON COLUMN portfolio_contributions.horizon_days IS 'Sessions from the date to the end of the forecast and of the P&L.';
COMMENT ON COLUMN portfolio_contributions.var IS 'Part of the VaR, money; negative for a hedge.';
COMMENT ON COLUMN portfolio_contributions.expected_shortfall IS 'Part of the expected shortfall, money; negative for a hedge.';

COMMENT ON VIEW portfolio_deliveries IS 'One row per date, portfolio and option that is in the money within five business days of an expiry in shares.';
COMMENT ON COLUMN portfolio_deliveries.shares IS 'Shares that exercise or assignment would bring; negative if they would be delivered.';
COMMENT ON COLUMN portfolio_deliveries.cash IS 'Money that it would bring; negative if paid.';
