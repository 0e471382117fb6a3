-- Which shock of the stress grid would hurt each portfolio most, on its latest date?
SELECT date, portfolio, 100 * spot_shock AS spot_shock_pct, 100 * vol_shock AS vol_shock_points,
    round(pnl, 2) AS pnl
FROM portfolio_stress
QUALIFY row_number() OVER (
    PARTITION BY portfolio ORDER BY date DESC, pnl NULLS LAST, abs(spot_shock), abs(vol_shock)
) = 1
ORDER BY pnl;
