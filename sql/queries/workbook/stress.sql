-- Named scenarios, the worst past spans, and the grids of spot, volatility and rates on $date.
WITH stressed AS (
    SELECT 1 AS place, portfolio, scenario, definition, pnl, status
    FROM portfolio_scenarios WHERE date = $date AND NOT list_contains($sensitivities, scenario)
    UNION ALL SELECT 2, portfolio, concat('worst ', span, ' ', rank),
        concat_ws('..', first_date, nullif(last_date, first_date)), pnl, caveats
    FROM portfolio_historical_stress WHERE date = $date
    UNION ALL SELECT 3, portfolio, 'grid',
        format('SPOT {:+g}%, VOL {:+g}', round(100 * spot_shock, 6), round(100 * vol_shock, 6)),
        pnl, NULL
    FROM portfolio_stress WHERE date = $date AND (spot_shock <> 0 OR vol_shock <> 0)
    UNION ALL SELECT 4, portfolio, shape, format('{:+g}bp', round(1e4 * rate_shock, 6)), pnl, NULL
    FROM portfolio_rate_stress WHERE date = $date
)
SELECT portfolio, scenario, definition, pnl, pnl / net_assets AS share,
    coalesce(status, if(is_partial, 'partial', 'ok')) AS status
FROM stressed JOIN (FROM portfolio_net_assets WHERE date = $date) USING (portfolio)
ORDER BY portfolio, place, pnl, scenario
