CREATE OR REPLACE VIEW portfolio_net_assets AS
SELECT date, portfolio, max(net_assets) AS net_assets, max(net_assets_source) AS source,
    sum(value) AS value, sum(dollar_exposure) AS dollar_exposure,
    coalesce(sum(abs(value)) FILTER (WHERE contains(caveats, 'risk_not_measured')), 0)
        AS risk_not_measured,
    NOT bool_and(is_valued IS NOT false) AS is_partial
FROM portfolio_positions
GROUP BY date, portfolio;

COMMENT ON COLUMN portfolio_positions.proxy IS 'What the positions say that it follows: a ticker, PTAX or CDI; null if nothing.';
COMMENT ON COLUMN portfolio_positions.beta IS 'Its return for each unit of its proxy''s; null means 1.';
COMMENT ON COLUMN portfolio_positions.point_value IS 'The dollar or the IPCA index by which that day''s multiplier is scaled; 1 for a contract in reais.';
COMMENT ON COLUMN portfolio_positions.overnight_rate IS 'The CDI that a bond earns, or a future pays, in the scenarios, annual decimal.';
COMMENT ON COLUMN portfolio_positions.dollar_exposure IS 'What follows the dollar, money: a rise of 1% earns a hundredth of it. An option on a BDR counts by its delta.';
COMMENT ON COLUMN portfolio_positions.net_assets IS 'The whole portfolio''s net assets, the same on each of its rows, money; null if they are not positive.';
COMMENT ON COLUMN portfolio_positions.net_assets_source IS 'stated (by the positions) or holdings (the sum of their values).';

COMMENT ON COLUMN portfolio_var.interest_left_out IS 'The part of pnl that var does not count: the CDI on bonds, cash and holdings by value, money. Backtests compare var with pnl less this.';
COMMENT ON COLUMN hypothetical_var.interest_left_out IS 'As in portfolio_var.';

COMMENT ON TABLE portfolio_curve_dv01 IS 'One row per date, portfolio, curve and vertex: rate risk, with each coupon at its own term.';
COMMENT ON COLUMN portfolio_curve_dv01.curve IS 'nominal, real (over inflation) or dollar.';
COMMENT ON COLUMN portfolio_curve_dv01.business_days IS 'The vertex, business days.';
COMMENT ON COLUMN portfolio_curve_dv01.dv01 IS 'Gain if that curve''s annual rate rises by one basis point at the vertex, money.';

COMMENT ON VIEW portfolio_net_assets IS 'One row per date and portfolio: its net assets, and how much of it is in dollars or has no measured risk.';
COMMENT ON COLUMN portfolio_net_assets.net_assets IS 'As stated, else the sum of values, money; null if that is not positive.';
COMMENT ON COLUMN portfolio_net_assets.source IS 'stated (by the positions) or holdings (the sum of their values).';
COMMENT ON COLUMN portfolio_net_assets.value IS 'Sum of the values of the positions that are valued, money.';
COMMENT ON COLUMN portfolio_net_assets.dollar_exposure IS 'What follows the dollar, money: a rise of 1% earns a hundredth of it.';
COMMENT ON COLUMN portfolio_net_assets.risk_not_measured IS 'Absolute value of what is held by value with no proxy, money.';
COMMENT ON COLUMN portfolio_net_assets.is_partial IS 'Whether some positions could not be valued.';
