-- The distribution that option prices imply, beside those made from past returns.

COMMENT ON TABLE market_distributions IS 'One row per date, underlying and expiry of vol_surfaces: the risk-neutral law of the log return to expiry that the marks imply. It is a law of prices, which include a premium for risk, and not a forecast.';
COMMENT ON COLUMN market_distributions.mean IS 'Mean log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.deviation IS 'Standard deviation of the log return to expiry, decimal, not annualised.';
COMMENT ON COLUMN market_distributions.skewness IS 'Skewness of the log return to expiry. The market''s depends on strikes beyond those quoted.';
COMMENT ON COLUMN market_distributions.excess_kurtosis IS 'Kurtosis of the log return to expiry, less 3. The market''s depends much on strikes beyond those quoted.';
COMMENT ON COLUMN market_distributions.q01 IS '1% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q05 IS '5% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q10 IS '10% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q25 IS '25% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q50 IS '50% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q75 IS '75% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q90 IS '90% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q95 IS '95% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.q99 IS '99% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN market_distributions.status IS 'As in vol_surfaces. Only ok and thin rest on quotes of that expiry and day; with no_spot or no_rate the figures are null.';
COMMENT ON COLUMN portfolio_positions.wings IS 'The option''s smile, as in vol_surfaces: its wings, or null if it is plain eSSVI.';

CREATE OR REPLACE VIEW price_distributions AS
WITH laws AS (
    SELECT *, 'market' AS source FROM market_distributions
    UNION ALL BY NAME
    SELECT
        esscher.* EXCLUDE (measure), surface.spot, 'ok' AS status,
        CASE measure WHEN 'risk_neutral' THEN 'esscher' ELSE 'historical' END AS source
    FROM esscher_distributions AS esscher
    LEFT JOIN vol_surfaces AS surface USING (date, underlying, expiry)
)
SELECT
    date, underlying, expiry, source, spot, mean, deviation, skewness, excess_kurtosis,
    spot * exp(q01) AS q01, spot * exp(q05) AS q05, spot * exp(q10) AS q10,
    spot * exp(q25) AS q25, spot * exp(q50) AS q50, spot * exp(q75) AS q75,
    spot * exp(q90) AS q90, spot * exp(q95) AS q95, spot * exp(q99) AS q99,
    CASE WHEN spot IS NULL AND status = 'ok' THEN 'not_computed' ELSE status END AS status
FROM laws;

COMMENT ON VIEW price_distributions IS 'One row per date, underlying, expiry and source: three laws of the underlying''s price at expiry, side by side.';
COMMENT ON COLUMN price_distributions.source IS 'market (risk-neutral, implied by option prices), esscher (risk-neutral, from past returns tilted to earn the interest rate; it uses no option price) or historical (past returns as they were).';
COMMENT ON COLUMN price_distributions.mean IS 'Mean log return to expiry, decimal.';
COMMENT ON COLUMN price_distributions.deviation IS 'Standard deviation of the log return to expiry, decimal, not annualised.';
COMMENT ON COLUMN price_distributions.skewness IS 'Skewness of the log return to expiry. The market''s depends on strikes beyond those quoted.';
COMMENT ON COLUMN price_distributions.excess_kurtosis IS 'Kurtosis of the log return to expiry, less 3. The market''s depends much on strikes beyond those quoted.';
COMMENT ON COLUMN price_distributions.q01 IS '1% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q05 IS '5% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q10 IS '10% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q25 IS '25% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q50 IS '50% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q75 IS '75% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q90 IS '90% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q95 IS '95% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.q99 IS '99% quantile of the price at expiry, money or index points.';
COMMENT ON COLUMN price_distributions.status IS 'For the market, as in vol_surfaces. For the others ok, or not_computed until the day has a surface, whose spot the quantiles need. esscher_expiries says why their rows may be absent.';
