CREATE OR REPLACE VIEW portfolio_shares AS
WITH totals AS (
    SELECT date, portfolio, held.value, gross_value, cash_delta, cash_gamma, cash_vega, cash_theta,
        dv01, closing_cost, dollar_exposure, risk_not_measured
    FROM portfolio_values AS held JOIN portfolio_net_assets USING (date, portfolio)
), forecasts AS (
    SELECT date, portfolio, concat_ws(' ', method, vol_source, confidence) AS detail, var,
        expected_shortfall
    FROM portfolio_var
), figures AS (
    SELECT date, portfolio, figure, '' AS detail, amount
    FROM totals UNPIVOT INCLUDE NULLS (amount FOR figure IN (
        value, gross_value, cash_delta, cash_gamma, cash_vega, cash_theta, dv01, closing_cost,
        dollar_exposure, risk_not_measured
    ))
    UNION ALL SELECT date, portfolio, 'var', detail, var FROM forecasts
    UNION ALL SELECT date, portfolio, 'expected_shortfall', detail, expected_shortfall FROM forecasts
    UNION ALL SELECT date, portfolio, 'pnl', '', max(pnl) FROM portfolio_var GROUP BY date, portfolio
    UNION ALL SELECT date, portfolio, 'stress', concat_ws(' ', spot_shock, vol_shock), pnl
    FROM portfolio_stress
    UNION ALL SELECT date, portfolio, 'rate_stress', concat_ws(' ', shape, rate_shock), pnl
    FROM portfolio_rate_stress
    UNION ALL SELECT date, portfolio, 'historical_stress', concat_ws(' ', span, rank), pnl
    FROM portfolio_historical_stress
    UNION ALL SELECT date, portfolio, 'curve_dv01', concat_ws(' ', curve, business_days), dv01
    FROM portfolio_curve_dv01
    UNION ALL SELECT date, portfolio, 'horizon_var', concat_ws(' ', horizon_days, confidence), var
    FROM portfolio_horizon_var
    UNION ALL SELECT date, portfolio, 'scenarios', scenario, pnl FROM portfolio_scenarios
)
SELECT date, portfolio, figure, detail, amount, net_assets, amount / net_assets AS share
FROM figures JOIN portfolio_net_assets USING (date, portfolio);

COMMENT ON VIEW portfolio_shares IS 'One row per date, portfolio, figure and detail: each figure as a share of net assets.';
COMMENT ON COLUMN portfolio_shares.figure IS 'A column of portfolio_values or portfolio_net_assets, or var, expected_shortfall, pnl, stress, rate_stress, historical_stress, curve_dv01, horizon_var or scenarios.';
COMMENT ON COLUMN portfolio_shares.detail IS 'The rest of the figure''s key, separated by spaces, such as "calibrated implied 0.99"; empty if it has none.';
COMMENT ON COLUMN portfolio_shares.amount IS 'The figure, money.';
COMMENT ON COLUMN portfolio_shares.net_assets IS 'As in portfolio_net_assets, money.';
COMMENT ON COLUMN portfolio_shares.share IS 'Amount over net assets, decimal; null if either is unknown.';
