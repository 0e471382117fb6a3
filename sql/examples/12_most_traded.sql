-- Which ten options traded most on the latest date, and what are their Greeks in a desk's units?
SELECT date, ticker, type, strike, expiry, price, trades,
    round(100 * implied_vol, 1) AS implied_vol_pct, round(delta, 2) AS delta,
    round(vega / 100, 4) AS vega_per_point, round(theta / 252, 4) AS theta_per_session
FROM option_analytics
WHERE date = (SELECT max(date) FROM option_analytics) AND implied_vol IS NOT NULL
ORDER BY trades DESC NULLS LAST, quantity DESC NULLS LAST, ticker
LIMIT 10;
