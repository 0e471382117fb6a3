-- One row per portfolio on $date. The P&L is that gained on the date.
WITH forecast AS (
    FROM portfolio_var WHERE date = $date AND method = 'calibrated' AND confidence = $confidence
), gained AS (
    SELECT portfolio, sum(pnl) AS pnl, count(pnl) < count(*) AS lacks_some
    FROM portfolio_explain WHERE date = $date GROUP BY ALL
), limits AS (
    SELECT portfolio, count(*) FILTER (status = 'breached') AS breached,
        count(*) FILTER (status IN ('unknown', 'partial')) AS unchecked
    FROM portfolio_limits WHERE date = $date GROUP BY ALL
), worst AS (
    SELECT portfolio, arg_min(scenario, pnl) AS scenario, min(pnl) AS scenario_pnl
    FROM portfolio_scenarios WHERE date = $date AND NOT list_contains($sensitivities, scenario) GROUP BY ALL
)
SELECT portfolio, assets.net_assets, forecast.confidence, forecast.horizon_days, forecast.var,
    forecast.var / assets.net_assets AS var_share, forecast.expected_shortfall,
    gained.pnl, gained.pnl / assets.net_assets AS pnl_share, lacks_some AS is_pnl_partial,
    breached, unchecked, scenario, scenario_pnl, totals.cash_delta, totals.cash_gamma,
    totals.cash_vega, totals.cash_theta, totals.dv01, assets.dollar_exposure,
    assets.risk_not_measured, forecast.unvalued, forecast.caveats
FROM (FROM portfolio_net_assets WHERE date = $date) AS assets
JOIN (FROM portfolio_values WHERE date = $date) AS totals USING (portfolio)
LEFT JOIN forecast USING (portfolio)
LEFT JOIN gained USING (portfolio)
LEFT JOIN limits USING (portfolio)
LEFT JOIN worst USING (portfolio)
ORDER BY portfolio
