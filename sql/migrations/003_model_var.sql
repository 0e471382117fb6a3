-- The repriced methods: full revaluation, filtered historical and calibrated.

-- One row per underlying and session with a price: the moves that serve as scenarios.
CREATE TABLE risk_factors (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    standardised_return DOUBLE,
    implied_vol_change DOUBLE,
    matched_options BIGINT NOT NULL,
    status VARCHAR NOT NULL -- ok, no_implied_vol_change, no_return
);

-- Laid out as internal.published_var, with a status for each method and volatility source.
CREATE TABLE internal.model_var (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    moneyness_bucket VARCHAR NOT NULL,
    maturity_bucket VARCHAR NOT NULL,
    price DOUBLE NOT NULL,
    pnl DOUBLE,
    pnl_status VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    full_revaluation__implied__long DOUBLE,
    full_revaluation__implied__short DOUBLE,
    full_revaluation__garch__long DOUBLE,
    full_revaluation__garch__short DOUBLE,
    filtered_historical__implied__long DOUBLE,
    filtered_historical__implied__short DOUBLE,
    calibrated__implied__long DOUBLE,
    calibrated__implied__short DOUBLE,
    full_revaluation__implied__status VARCHAR NOT NULL,
    full_revaluation__garch__status VARCHAR NOT NULL,
    filtered_historical__implied__status VARCHAR NOT NULL,
    calibrated__implied__status VARCHAR NOT NULL
);

-- For each forecast with an outcome, the move in standard deviations that covers each side's loss.
CREATE TABLE internal.var_errors (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    long FLOAT NOT NULL,
    short FLOAT NOT NULL
);

CREATE TABLE var_calibrations (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    long_z DOUBLE NOT NULL,
    short_z DOUBLE NOT NULL,
    sessions BIGINT NOT NULL
);
