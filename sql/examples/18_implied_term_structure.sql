-- What volatility does the market price, by maturity? The last day's level and skew, beside GARCH.
SELECT date, underlying, business_days,
    round(100 * atm_vol, 1) AS atm_pct,
    round(100 * skew_25, 1) AS skew_points,
    round(100 * garch_premium, 1) AS over_garch_points,
    status
FROM constant_maturity_vols
QUALIFY date = max(date) OVER (PARTITION BY underlying)
ORDER BY underlying, business_days;
