-- The portfolio study of Barbedo, Araújo and Lemgruber. Its backtests are in var_backtests.

CREATE TABLE paper_sets (
    portfolio VARCHAR NOT NULL,
    through DATE,
    status VARCHAR NOT NULL, -- ok, no_sample, no_forecasts, mixed_markets
    message VARCHAR
);

CREATE TABLE paper_samples (
    portfolio VARCHAR NOT NULL,
    expiry_month DATE NOT NULL,
    status VARCHAR NOT NULL, -- ok, capped, too_few_days
    days BIGINT NOT NULL,
    series_per_underlying BIGINT NOT NULL,
    portfolios BIGINT NOT NULL,
    first_date DATE,
    last_date DATE
);

CREATE TABLE paper_series (
    portfolio VARCHAR NOT NULL,
    expiry_month DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL
);

-- The selected series on their own. The first three columns hold 'all' where pooled over.
CREATE TABLE internal.paper_option_scores (
    underlying VARCHAR NOT NULL,
    moneyness_bucket VARCHAR NOT NULL,
    maturity_bucket VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    observations BIGINT NOT NULL,
    days BIGINT NOT NULL,
    lopez_delta_gamma DOUBLE NOT NULL,
    lopez_delta_gamma_theta DOUBLE NOT NULL,
    two_sample_t DOUBLE,
    two_sample_p_value DOUBLE,
    paired_t DOUBLE,
    paired_p_value DOUBLE
);
