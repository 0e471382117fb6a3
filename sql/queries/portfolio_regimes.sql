-- For each date, the regime of the underlying in which portfolio $1 has the largest notional.
SELECT date, regime
FROM (
    SELECT date, underlying, sum(abs(quantity * multiplier * spot)::DECIMAL(38, 2)) AS notional
    FROM portfolio_positions WHERE portfolio = $1 GROUP BY date, underlying
    HAVING notional IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY date ORDER BY notional DESC, underlying) = 1
)
JOIN volatility_regimes USING (date, underlying)
