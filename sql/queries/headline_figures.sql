-- The figures whose restatement is recorded, of the portfolios $keys from $since on.
WITH forecasts AS (
    SELECT date, portfolio, confidence, var, expected_shortfall, value, pnl FROM portfolio_var
    WHERE method = 'calibrated' AND date >= $since
), totals AS (
    SELECT date, portfolio, cash_delta, cash_gamma, cash_vega, cash_theta, dv01, net_assets
    FROM portfolio_values JOIN portfolio_net_assets USING (date, portfolio)
    WHERE date >= $since
), figures AS (
    SELECT date, portfolio, figure,
        if(figure IN ('var', 'expected_shortfall'), confidence::VARCHAR, '') AS detail, amount
    FROM forecasts UNPIVOT (amount FOR figure IN (var, expected_shortfall, value, pnl))
    UNION ALL SELECT date, portfolio, figure, '', amount
    FROM totals UNPIVOT (amount FOR figure IN (
        cash_delta, cash_gamma, cash_vega, cash_theta, dv01, net_assets
    ))
    UNION ALL SELECT date, portfolio, 'horizon_var', concat_ws(' ', horizon_days, confidence), var
    FROM internal.horizon_var
    UNION ALL SELECT date, portfolio, 'scenario', scenario, pnl FROM portfolio_scenarios
    UNION ALL SELECT date, portfolio, 'limit', name, amount FROM internal.limit_checks
)
SELECT date, portfolio, figure, detail, max(amount) AS amount FROM figures
WHERE amount IS NOT NULL AND date >= $since AND list_contains($keys, portfolio)
GROUP BY ALL
