-- Empirical Esscher prices, and the comparisons of Caleiro's paper.

CREATE OR REPLACE VIEW esscher_prices AS
SELECT
    e.date, e.ticker, e.expiry, e.underlying, a.type, a.strike, a.spot, a.business_days,
    a.spot / a.strike AS spot_over_strike,
    CASE
        WHEN a.spot / a.strike < 0.94 THEN '0.00-0.94'
        WHEN a.spot / a.strike < 0.98 THEN '0.94-0.98'
        WHEN a.spot / a.strike < 1.02 THEN '0.98-1.02'
        WHEN a.spot / a.strike < 1.06 THEN '1.02-1.06'
        WHEN a.spot / a.strike >= 1.06 THEN '1.06+'
    END AS moneyness_band,
    CASE
        WHEN a.business_days <= 20 THEN '0-20'
        WHEN a.business_days <= 60 THEN '21-60'
        ELSE '61+'
    END AS maturity_band,
    a.price, a.bid, a.ask, a.implied_vol, a.quote_status, a.is_american_put,
    x.engine, x.variant, e.status, x.possible_splits,
    e.esscher_price, e.standard_error, e.black_scholes_price, x.window_vol, e.esscher_vol,
    x.esscher_theta, e.implied_esscher_theta, e.implied_status
FROM internal.esscher_options AS e
JOIN option_analytics AS a
    ON a.date = e.date AND a.underlying = e.underlying AND a.ticker = e.ticker
    AND a.expiry = e.expiry
JOIN esscher_expiries AS x
    ON x.date = e.date AND x.underlying = e.underlying AND x.expiry = e.expiry;

CREATE OR REPLACE VIEW esscher_smile AS
SELECT
    date, underlying, expiry, business_days, ticker, type, strike, spot_over_strike, quote_status,
    implied_vol, esscher_vol, window_vol, esscher_theta, implied_esscher_theta
FROM esscher_prices;

CREATE OR REPLACE VIEW esscher_bid_ask AS
SELECT
    date, ticker, expiry, underlying, type, strike, bid, ask, esscher_price, black_scholes_price,
    CASE
        WHEN esscher_price < bid THEN 'below'
        WHEN esscher_price > ask THEN 'above'
        WHEN esscher_price IS NOT NULL THEN 'inside'
    END AS esscher_position,
    CASE
        WHEN black_scholes_price < bid THEN 'below'
        WHEN black_scholes_price > ask THEN 'above'
        WHEN black_scholes_price IS NOT NULL THEN 'inside'
    END AS black_scholes_position
FROM esscher_prices
WHERE ask > 0 AND bid <= ask;

CREATE OR REPLACE VIEW esscher_quantiles AS
SELECT
    date, underlying, expiry, measure,
    CAST(unnest([0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95, 0.99]) AS DOUBLE) AS probability,
    unnest([q01, q05, q10, q25, q50, q75, q90, q95, q99]) AS log_return
FROM esscher_distributions;

-- A ratio to a price of next to nothing means nothing, hence the median and the floor.
CREATE OR REPLACE VIEW esscher_against_black_scholes AS
SELECT
    underlying, type, moneyness_band, maturity_band,
    count(*) AS options,
    1e4 * avg((esscher_price - black_scholes_price) / spot) AS difference_bp,
    median(
        CASE WHEN black_scholes_price > 1e-5 * spot THEN esscher_price / black_scholes_price - 1 END
    ) AS relative_difference,
    avg(CASE WHEN esscher_price > black_scholes_price THEN 1 ELSE 0 END) AS share_higher
FROM esscher_prices
WHERE status = 'ok'
GROUP BY underlying, type, moneyness_band, maturity_band;

-- A market price with no implied volatility is an arbitrage on paper: no model could match it.
CREATE OR REPLACE VIEW esscher_monthly_errors AS
SELECT
    underlying, CAST(date_trunc('month', date) AS DATE) AS month,
    type, moneyness_band, maturity_band,
    count(*) AS options,
    1e4 * avg(abs(esscher_price - price) / spot) AS esscher_error_bp,
    1e4 * avg(abs(black_scholes_price - price) / spot) AS black_scholes_error_bp,
    1e4 * avg((esscher_price - price) / spot) AS esscher_bias_bp,
    1e4 * avg((black_scholes_price - price) / spot) AS black_scholes_bias_bp,
    avg(CASE WHEN abs(esscher_price - price) < abs(black_scholes_price - price) THEN 1 ELSE 0 END)
        AS share_closer
FROM esscher_prices
WHERE status = 'ok' AND implied_vol IS NOT NULL
GROUP BY ALL;

-- Nearby days share almost all of their window, so errors persist for months. The standard error
-- is therefore clustered by calendar year, and withheld on a history too short for that.
CREATE OR REPLACE VIEW esscher_market_errors AS
WITH by_year AS (
    SELECT
        underlying, year(month) AS year,
        coalesce(type, 'all') AS type,
        coalesce(moneyness_band, 'all') AS moneyness_band,
        coalesce(maturity_band, 'all') AS maturity_band,
        sum(options) AS options,
        sum(options * esscher_error_bp) AS esscher_error,
        sum(options * black_scholes_error_bp) AS black_scholes_error,
        sum(options * esscher_bias_bp) AS esscher_bias,
        sum(options * black_scholes_bias_bp) AS black_scholes_bias,
        sum(options * share_closer) AS closer
    FROM esscher_monthly_errors AS m
    GROUP BY underlying, year(month), CUBE (m.type, m.moneyness_band, m.maturity_band)
), centred AS (
    SELECT
        *,
        black_scholes_error - esscher_error
            - options * sum(black_scholes_error - esscher_error) OVER cell / sum(options) OVER cell
            AS residual
    FROM by_year
    WINDOW cell AS (PARTITION BY underlying, type, moneyness_band, maturity_band)
)
SELECT
    underlying, type, moneyness_band, maturity_band,
    CAST(sum(options) AS BIGINT) AS options,
    count(*) AS years,
    sum(esscher_error) / sum(options) AS esscher_error_bp,
    sum(black_scholes_error) / sum(options) AS black_scholes_error_bp,
    sum(esscher_bias) / sum(options) AS esscher_bias_bp,
    sum(black_scholes_bias) / sum(options) AS black_scholes_bias_bp,
    sum(closer) / sum(options) AS share_closer,
    sum(black_scholes_error - esscher_error) / sum(options) AS advantage_bp,
    CASE WHEN count(*) >= 5
        THEN sqrt(sum(residual * residual) * count(*) / (count(*) - 1)) / sum(options)
    END AS advantage_standard_error_bp
FROM centred
GROUP BY underlying, type, moneyness_band, maturity_band;

COMMENT ON TABLE esscher_expiries IS 'One row per underlying, date and option expiry: the window and its Esscher theta.';
COMMENT ON COLUMN esscher_expiries.engine IS 'convolution or bootstrap.';
COMMENT ON COLUMN esscher_expiries.variant IS 'empirical, gbm or garch.';
COMMENT ON COLUMN esscher_expiries.status IS 'ok, or why there is no theta: expired, no_rate, no_dividend_yield, short_history, no_garch_vol, constant_prices, returns_above_rate, returns_below_rate or unresolved.';
COMMENT ON COLUMN esscher_expiries.observations IS 'Daily returns in the window.';
COMMENT ON COLUMN esscher_expiries.possible_splits IS 'Returns in the window that look like an unadjusted split. They are used: if above zero, check the splits table.';
COMMENT ON COLUMN esscher_expiries.window_vol IS 'Sample volatility of the window''s returns, annual decimal.';
COMMENT ON COLUMN esscher_expiries.esscher_theta IS 'The tilt that makes the discounted price a martingale, per unit of log return.';
COMMENT ON COLUMN esscher_expiries.theta_standard_error IS 'Sampling error of esscher_theta; bootstrap only.';
COMMENT ON COLUMN esscher_expiries.effective_paths IS '1 / sum of squared path weights; bootstrap only. If it is small, the standard errors are unreliable.';

COMMENT ON TABLE esscher_distributions IS 'One row per underlying, date, option expiry and measure: the law of the log return to expiry. esscher_expiries says why one is absent.';
COMMENT ON COLUMN esscher_distributions.measure IS 'physical (theta = 0) or risk_neutral.';
COMMENT ON COLUMN esscher_distributions.mean IS 'Mean log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.deviation IS 'Standard deviation of the log return to expiry, decimal, not annualised.';
COMMENT ON COLUMN esscher_distributions.skewness IS 'Skewness of the log return to expiry.';
COMMENT ON COLUMN esscher_distributions.excess_kurtosis IS 'Kurtosis of the log return to expiry, less 3.';
COMMENT ON COLUMN esscher_distributions.q01 IS '1% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q05 IS '5% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q10 IS '10% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q25 IS '25% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q50 IS '50% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q75 IS '75% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q90 IS '90% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q95 IS '95% quantile of the log return to expiry, decimal.';
COMMENT ON COLUMN esscher_distributions.q99 IS '99% quantile of the log return to expiry, decimal.';

COMMENT ON TABLE esscher_futures IS 'One row per future and date, DI1 aside: the Esscher price against the settlement.';
COMMENT ON COLUMN esscher_futures.ticker IS 'Exchange symbol of the future.';
COMMENT ON COLUMN esscher_futures.curve IS 'Curve that gave the rate.';
COMMENT ON COLUMN esscher_futures.rate IS 'Interest rate to expiry, annual decimal compounded once a year.';
COMMENT ON COLUMN esscher_futures.settlement IS 'Settlement price, money or index points.';
COMMENT ON COLUMN esscher_futures.status IS 'ok, or why there is no Esscher price: expired, no_spot, no_rate, no_dividend_yield, short_history, no_garch_vol, constant_prices, returns_above_rate, returns_below_rate or unresolved.';
COMMENT ON COLUMN esscher_futures.esscher_price IS 'Undiscounted risk-neutral expectation of the underlying, money or index points.';
COMMENT ON COLUMN esscher_futures.price_error IS 'esscher_price less settlement, money or index points.';
COMMENT ON COLUMN esscher_futures.esscher_theta IS 'The tilt that makes the discounted price a martingale, per unit of log return.';
COMMENT ON COLUMN esscher_futures.implied_esscher_theta IS 'The tilt that reproduces the market price, the martingale condition dropped, per unit of log return.';
COMMENT ON COLUMN esscher_futures.implied_status IS 'ok, or why there is no implied theta: no_model, no_price, below_range, above_range or unresolved.';

COMMENT ON VIEW esscher_prices IS 'One row per option quote (date, ticker, expiry): its Esscher and Black-Scholes prices beside the market''s.';
COMMENT ON COLUMN esscher_prices.spot_over_strike IS 'Spot / strike, the paper''s moneyness, for calls and puts alike.';
COMMENT ON COLUMN esscher_prices.moneyness_band IS 'Spot / strike, cut at 0.94, 0.98, 1.02 and 1.06; the low edge is included.';
COMMENT ON COLUMN esscher_prices.maturity_band IS 'Business days to expiry: 0-20, 21-60 or 61+.';
COMMENT ON COLUMN esscher_prices.quote_status IS 'ok, thin, stale or not_traded, as in option_analytics.';
COMMENT ON COLUMN esscher_prices.is_american_put IS 'True if early exercise has a value that both models leave out; null if the style is unknown.';
COMMENT ON COLUMN esscher_prices.engine IS 'convolution or bootstrap.';
COMMENT ON COLUMN esscher_prices.variant IS 'empirical, gbm or garch.';
COMMENT ON COLUMN esscher_prices.status IS 'ok, or why there is no Esscher price: expired, no_spot, no_rate, no_dividend_yield, short_history, no_garch_vol, constant_prices, returns_above_rate, returns_below_rate or unresolved.';
COMMENT ON COLUMN esscher_prices.possible_splits IS 'Returns in the window that look like an unadjusted split. They are used: if above zero, check the splits table.';
COMMENT ON COLUMN esscher_prices.esscher_price IS 'European price by the Esscher transform, money per unit of the underlying.';
COMMENT ON COLUMN esscher_prices.standard_error IS 'Sampling error of esscher_price, money per unit of the underlying; bootstrap only.';
COMMENT ON COLUMN esscher_prices.black_scholes_price IS 'Black-Scholes-Merton price at window_vol, money per unit of the underlying.';
COMMENT ON COLUMN esscher_prices.window_vol IS 'Sample volatility of the window''s returns, annual decimal.';
COMMENT ON COLUMN esscher_prices.esscher_vol IS 'Implied volatility of esscher_price, annual decimal; null if its time value is under 1e-9 of spot.';
COMMENT ON COLUMN esscher_prices.esscher_theta IS 'The tilt that makes the discounted price a martingale, per unit of log return.';
COMMENT ON COLUMN esscher_prices.implied_esscher_theta IS 'The tilt that reproduces the market price, the martingale condition dropped, per unit of log return.';
COMMENT ON COLUMN esscher_prices.implied_status IS 'ok, or why there is no implied theta: no_model, no_price, below_range, above_range or unresolved.';

COMMENT ON VIEW esscher_smile IS 'One row per option quote: the market''s volatility and theta beside the model''s.';
COMMENT ON COLUMN esscher_smile.spot_over_strike IS 'Spot / strike, the paper''s moneyness, for calls and puts alike.';
COMMENT ON COLUMN esscher_smile.quote_status IS 'ok, thin, stale or not_traded, as in option_analytics.';
COMMENT ON COLUMN esscher_smile.esscher_vol IS 'Implied volatility of esscher_price, annual decimal; null if its time value is under 1e-9 of spot.';
COMMENT ON COLUMN esscher_smile.window_vol IS 'Sample volatility of the window''s returns, annual decimal.';
COMMENT ON COLUMN esscher_smile.esscher_theta IS 'The tilt that makes the discounted price a martingale, per unit of log return.';
COMMENT ON COLUMN esscher_smile.implied_esscher_theta IS 'The tilt that reproduces the market price, the martingale condition dropped, per unit of log return.';

COMMENT ON VIEW esscher_bid_ask IS 'One row per option quote with a bid and an ask that do not cross: where each model''s price lies.';
COMMENT ON COLUMN esscher_bid_ask.esscher_price IS 'European price by the Esscher transform, money per unit of the underlying.';
COMMENT ON COLUMN esscher_bid_ask.black_scholes_price IS 'Black-Scholes-Merton price at window_vol, money per unit of the underlying.';
COMMENT ON COLUMN esscher_bid_ask.esscher_position IS 'below the bid, inside the spread (ends included) or above the ask; null with no price.';
COMMENT ON COLUMN esscher_bid_ask.black_scholes_position IS 'below the bid, inside the spread (ends included) or above the ask; null with no price.';

COMMENT ON VIEW esscher_quantiles IS 'One row per underlying, date, option expiry, measure and probability: esscher_distributions in long form.';
COMMENT ON COLUMN esscher_quantiles.measure IS 'physical (theta = 0) or risk_neutral.';
COMMENT ON COLUMN esscher_quantiles.probability IS 'Cumulative probability, decimal.';
COMMENT ON COLUMN esscher_quantiles.log_return IS 'Quantile of the log return to expiry, decimal: the price level is spot x exp of it.';

COMMENT ON VIEW esscher_against_black_scholes IS 'One row per underlying, type, moneyness band and maturity band: how the two models differ.';
COMMENT ON COLUMN esscher_against_black_scholes.moneyness_band IS 'Spot / strike, cut at 0.94, 0.98, 1.02 and 1.06; the low edge is included.';
COMMENT ON COLUMN esscher_against_black_scholes.maturity_band IS 'Business days to expiry: 0-20, 21-60 or 61+.';
COMMENT ON COLUMN esscher_against_black_scholes.options IS 'Number of option rows, one per contract and date.';
COMMENT ON COLUMN esscher_against_black_scholes.difference_bp IS 'Mean of Esscher less Black-Scholes, basis points of spot.';
COMMENT ON COLUMN esscher_against_black_scholes.relative_difference IS 'Median of Esscher / Black-Scholes - 1, decimal, over prices above 1e-5 of spot.';
COMMENT ON COLUMN esscher_against_black_scholes.share_higher IS 'Share of rows on which Esscher is the higher, decimal.';

COMMENT ON VIEW esscher_monthly_errors IS 'One row per underlying, month, type, moneyness band and maturity band: each model against market prices that have an implied volatility.';
COMMENT ON COLUMN esscher_monthly_errors.month IS 'First day of the calendar month.';
COMMENT ON COLUMN esscher_monthly_errors.moneyness_band IS 'Spot / strike, cut at 0.94, 0.98, 1.02 and 1.06; the low edge is included.';
COMMENT ON COLUMN esscher_monthly_errors.maturity_band IS 'Business days to expiry: 0-20, 21-60 or 61+.';
COMMENT ON COLUMN esscher_monthly_errors.options IS 'Number of option rows, one per contract and date.';
COMMENT ON COLUMN esscher_monthly_errors.esscher_error_bp IS 'Mean absolute gap between Esscher and the market, basis points of spot.';
COMMENT ON COLUMN esscher_monthly_errors.black_scholes_error_bp IS 'Mean absolute gap between Black-Scholes and the market, basis points of spot.';
COMMENT ON COLUMN esscher_monthly_errors.esscher_bias_bp IS 'Mean of Esscher less the market, basis points of spot.';
COMMENT ON COLUMN esscher_monthly_errors.black_scholes_bias_bp IS 'Mean of Black-Scholes less the market, basis points of spot.';
COMMENT ON COLUMN esscher_monthly_errors.share_closer IS 'Share of rows on which Esscher is the closer to the market, decimal.';

COMMENT ON VIEW esscher_market_errors IS 'One row per underlying, type, moneyness band and maturity band, with subtotals named all: each model against market prices that have an implied volatility.';
COMMENT ON COLUMN esscher_market_errors.type IS 'call, put or all.';
COMMENT ON COLUMN esscher_market_errors.moneyness_band IS 'Spot / strike, cut at 0.94, 0.98, 1.02 and 1.06, or all.';
COMMENT ON COLUMN esscher_market_errors.maturity_band IS 'Business days to expiry: 0-20, 21-60, 61+ or all.';
COMMENT ON COLUMN esscher_market_errors.options IS 'Number of option rows, one per contract and date.';
COMMENT ON COLUMN esscher_market_errors.years IS 'Calendar years with a row.';
COMMENT ON COLUMN esscher_market_errors.esscher_error_bp IS 'Mean absolute gap between Esscher and the market, basis points of spot.';
COMMENT ON COLUMN esscher_market_errors.black_scholes_error_bp IS 'Mean absolute gap between Black-Scholes and the market, basis points of spot.';
COMMENT ON COLUMN esscher_market_errors.esscher_bias_bp IS 'Mean of Esscher less the market, basis points of spot.';
COMMENT ON COLUMN esscher_market_errors.black_scholes_bias_bp IS 'Mean of Black-Scholes less the market, basis points of spot.';
COMMENT ON COLUMN esscher_market_errors.share_closer IS 'Share of rows on which Esscher is the closer to the market, decimal.';
COMMENT ON COLUMN esscher_market_errors.advantage_bp IS 'black_scholes_error_bp less esscher_error_bp: positive where Esscher is closer.';
COMMENT ON COLUMN esscher_market_errors.advantage_standard_error_bp IS 'Standard error of advantage_bp, clustered by calendar year; null with under five years.';
