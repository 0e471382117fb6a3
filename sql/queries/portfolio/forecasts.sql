-- The forecasts of portfolio $1, with a scale of at least $2 times its largest notional.
SELECT date, method, vol_source, confidence, horizon_days, var, expected_shortfall,
    if(pnl_status = 'partial', NULL, pnl - coalesce(interest_left_out, 0)) AS pnl,
    greatest(gross_value, $2 * notional) AS scale
FROM portfolio_var JOIN (
    SELECT date, max(abs(quantity * multiplier * coalesce(spot, mark))) AS notional
    FROM portfolio_positions WHERE portfolio = $1 AND type <> 'cash' GROUP BY date
) USING (date)
WHERE portfolio = $1 AND status <> 'expired' AND is_partial IS NOT true
