-- When did a portfolio lose more than its 95% VaR, and which Greek explains the loss?
-- A row's date is that of the forecast; the loss came in the next session.
SELECT date, portfolio, round(var, 2) AS var, round(forecast.pnl, 2) AS pnl,
    round(delta_pnl, 2) AS delta, round(gamma_pnl, 2) AS gamma, round(vega_pnl, 2) AS vega,
    round(theta_pnl, 2) AS theta, round(residual_pnl, 2) AS residual
FROM portfolio_var AS forecast
JOIN portfolio_pnl USING (date, portfolio)
WHERE method = 'calibrated' AND confidence = 0.95 AND is_exception
ORDER BY date DESC, portfolio;
