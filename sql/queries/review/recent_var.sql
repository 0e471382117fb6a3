-- The forecasts by method $1 at confidence $2 whose horizon may end on or after $3, latest first.
SELECT portfolio, date, horizon_days, confidence, value, var, pnl, unvalued, is_exception,
    coalesce(interest_left_out, 0) AS interest
FROM portfolio_var
WHERE method = $1 AND confidence = $2 AND date >= $3::DATE - (2 * horizon_days + 10)::INTEGER
ORDER BY date DESC, portfolio
