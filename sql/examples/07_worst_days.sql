-- On which ten days did most short options breach their 99% VaR, and how did the underlying move?
WITH days AS (
    SELECT date, underlying, count(*) AS tested, count(*) FILTER (WHERE is_exception) AS breaches
    FROM option_var
    WHERE method = 'calibrated' AND side = 'short' AND confidence = 0.99
        AND is_exception IS NOT NULL
    GROUP BY date, underlying
    ORDER BY breaches DESC, date, underlying
    LIMIT 10
)
SELECT underlying, days.date AS forecast_date, next.date AS loss_date, tested, breaches,
    round(100 * (exp(next.log_return) - 1), 1) AS move_pct
FROM days
ASOF LEFT JOIN prices AS next ON next.ticker = days.underlying AND next.date > days.date
ORDER BY breaches DESC, forecast_date, underlying;
