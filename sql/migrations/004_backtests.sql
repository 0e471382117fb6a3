-- VaR backtests. The columns are described in views/40_backtests.sql.

CREATE TABLE var_backtests (
    underlying VARCHAR, -- scope options only
    portfolio VARCHAR, -- the other scopes
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    side VARCHAR NOT NULL, -- this and the next three: 'all' where pooled over
    type VARCHAR NOT NULL,
    moneyness_bucket VARCHAR NOT NULL,
    maturity_bucket VARCHAR NOT NULL,
    breakdown VARCHAR NOT NULL, -- total, type, type_moneyness, type_maturity, ...
    scope VARCHAR NOT NULL, -- options, portfolio, paper_portfolios
    is_pooled BOOLEAN NOT NULL,
    horizon_days BIGINT NOT NULL,
    days BIGINT NOT NULL,
    first_date DATE,
    last_date DATE,
    forecasts BIGINT NOT NULL, -- observations + no_quote + pending
    no_quote BIGINT NOT NULL,
    pending BIGINT NOT NULL,
    negative_var_share DOUBLE,
    falling_var_share DOUBLE,
    lopez_score DOUBLE,
    quantile_loss DOUBLE,
    common_observations BIGINT NOT NULL,
    common_quantile_loss DOUBLE,
    method_rank BIGINT,
    -- Single time series only.
    kupiec_lr DOUBLE,
    kupiec_p_value DOUBLE,
    independence_lr DOUBLE,
    independence_p_value DOUBLE,
    conditional_coverage_lr DOUBLE,
    conditional_coverage_p_value DOUBLE,
    time_between_failures_lr DOUBLE,
    time_between_failures_p_value DOUBLE,
    shortfall_ratio DOUBLE,
    shortfall_p_value DOUBLE,
    basel_observations BIGINT,
    basel_exceptions BIGINT,
    -- As the paper computes them: chi-square, with every observation taken as independent.
    paper_coverage_lr DOUBLE,
    paper_coverage_p_value DOUBLE,
    paper_coverage_verdict VARCHAR, -- rejected, not_rejected
    paper_independence_lr DOUBLE,
    paper_independence_p_value DOUBLE,
    paper_independence_verdict VARCHAR, -- rejected, not_rejected, IND
    -- The result comes last, because a terminal shows the two ends of a wide table.
    no_quote_share DOUBLE,
    rate_low DOUBLE,
    rate_high DOUBLE,
    observations BIGINT NOT NULL,
    exceptions BIGINT NOT NULL,
    exception_rate DOUBLE,
    verdict VARCHAR NOT NULL, -- consistent, too_many, too_few, too_little_data
    traffic_light VARCHAR -- green, yellow, red; null with too little data
);

-- Each underlying's running totals over the forecasts dated before `before`, so that a daily run
-- reads only the last few weeks. Deleting a row costs time and changes no result.
CREATE TABLE internal.backtest_tallies (
    underlying VARCHAR NOT NULL,
    before DATE NOT NULL,
    layout VARCHAR NOT NULL,
    tally BLOB NOT NULL
);
