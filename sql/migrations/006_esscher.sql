-- Empirical Esscher prices.

CREATE TABLE esscher_expiries (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    business_days BIGINT NOT NULL,
    engine VARCHAR NOT NULL,
    variant VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    observations BIGINT NOT NULL,
    possible_splits BIGINT NOT NULL,
    window_vol DOUBLE,
    esscher_theta DOUBLE,
    theta_standard_error DOUBLE,
    effective_paths DOUBLE
);

-- One row per row of option_analytics, behind the esscher_prices view.
CREATE TABLE internal.esscher_options (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    esscher_price DOUBLE,
    standard_error DOUBLE,
    black_scholes_price DOUBLE,
    esscher_vol DOUBLE,
    implied_esscher_theta DOUBLE,
    implied_status VARCHAR NOT NULL
);

-- Single precision holds more digits than a window of returns can support.
CREATE TABLE esscher_distributions (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    measure VARCHAR NOT NULL,
    mean FLOAT NOT NULL,
    deviation FLOAT NOT NULL,
    skewness FLOAT,
    excess_kurtosis FLOAT,
    q01 FLOAT NOT NULL,
    q05 FLOAT NOT NULL,
    q10 FLOAT NOT NULL,
    q25 FLOAT NOT NULL,
    q50 FLOAT NOT NULL,
    q75 FLOAT NOT NULL,
    q90 FLOAT NOT NULL,
    q95 FLOAT NOT NULL,
    q99 FLOAT NOT NULL
);

CREATE TABLE esscher_futures (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    business_days BIGINT NOT NULL,
    spot DOUBLE,
    curve VARCHAR,
    rate DOUBLE,
    settlement DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    esscher_price DOUBLE,
    price_error DOUBLE,
    esscher_theta DOUBLE,
    implied_esscher_theta DOUBLE,
    implied_status VARCHAR NOT NULL
);
