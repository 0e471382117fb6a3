-- Each portfolio's VaR on its last date up to $1, by method $2 at confidence $3.
SELECT portfolio, date, horizon_days, round(value, 2) AS value, round(var, 2) AS var,
    round(expected_shortfall, 2) AS expected_shortfall, status
FROM portfolio_var
WHERE date <= $1 AND method = $2 AND confidence = $3
QUALIFY date = max(date) OVER (PARTITION BY portfolio)
ORDER BY portfolio, horizon_days
