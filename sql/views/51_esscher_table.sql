-- Caleiro's table by fixed moneyness and term.

CREATE OR REPLACE VIEW esscher_paper_table AS
SELECT
    date, underlying, spot_over_strike,
    max(relative_difference) FILTER (WHERE business_days = 30) AS days_30,
    max(relative_difference) FILTER (WHERE business_days = 90) AS days_90,
    max(relative_difference) FILTER (WHERE business_days = 120) AS days_120
FROM esscher_fixed_moneyness
GROUP BY date, underlying, spot_over_strike
ORDER BY date, underlying, spot_over_strike;

COMMENT ON TABLE esscher_fixed_moneyness IS
    'One row per underlying, month, term and moneyness: a call that need not be listed, priced by both models on the month''s first session with option quotes.';
COMMENT ON COLUMN esscher_fixed_moneyness.business_days IS 'The call''s term: 30, 90 or 120 business days.';
COMMENT ON COLUMN esscher_fixed_moneyness.spot_over_strike IS 'Moneyness: 0.9, 0.97, 1, 1.03 or 1.125.';
COMMENT ON COLUMN esscher_fixed_moneyness.status IS 'ok, or why there is no Esscher price, as in esscher_prices.';
COMMENT ON COLUMN esscher_fixed_moneyness.esscher_price IS 'Esscher price, money per unit of the underlying.';
COMMENT ON COLUMN esscher_fixed_moneyness.black_scholes_price IS
    'Black-Scholes price at the volatility of the same returns, money per unit of the underlying.';
COMMENT ON COLUMN esscher_fixed_moneyness.relative_difference IS
    'esscher_price / black_scholes_price - 1, a decimal; null if the latter is under a basis point of spot.';

COMMENT ON VIEW esscher_paper_table IS
    'esscher_fixed_moneyness laid out as Caleiro prints it. One row per underlying, month and moneyness.';
COMMENT ON COLUMN esscher_paper_table.spot_over_strike IS 'Moneyness: 0.9, 0.97, 1, 1.03 or 1.125.';
COMMENT ON COLUMN esscher_paper_table.days_30 IS 'Esscher / Black-Scholes - 1 at 30 business days, a decimal.';
COMMENT ON COLUMN esscher_paper_table.days_90 IS 'Esscher / Black-Scholes - 1 at 90 business days, a decimal.';
COMMENT ON COLUMN esscher_paper_table.days_120 IS 'Esscher / Black-Scholes - 1 at 120 business days, a decimal.';
