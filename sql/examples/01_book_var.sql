-- What is each portfolio's latest 99% VaR, by the recommended method?
SELECT date, portfolio, round(value, 2) AS value, round(var, 2) AS var,
    round(expected_shortfall, 2) AS expected_shortfall, status
FROM portfolio_var
WHERE method = 'calibrated' AND confidence = 0.99
QUALIFY date = max(date) OVER (PARTITION BY portfolio)
ORDER BY var DESC, portfolio;
