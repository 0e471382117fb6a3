-- A year of each portfolio's recommended VaR, with the market whose calendar it follows.
SELECT forecasts.*, markets.market
FROM portfolio_var AS forecasts
LEFT JOIN (
    SELECT portfolio, min(market) AS market
    FROM portfolio_positions JOIN instruments ON instruments.ticker = underlying
    WHERE date BETWEEN $since AND $date
    GROUP BY portfolio
) AS markets USING (portfolio)
WHERE method = 'calibrated' AND confidence = $confidence AND date BETWEEN $since AND $date
ORDER BY portfolio, date
