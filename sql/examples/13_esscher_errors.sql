-- Is Esscher or Black-Scholes closer to market prices? Mean absolute errors, in bp of spot.
SELECT underlying, type, options, round(esscher_error_bp, 1) AS esscher_bp,
    round(black_scholes_error_bp, 1) AS black_scholes_bp,
    round(100 * share_closer, 1) AS esscher_closer_pct
FROM esscher_market_errors
WHERE type <> 'all' AND moneyness_band = 'all' AND maturity_band = 'all'
ORDER BY underlying, type;
