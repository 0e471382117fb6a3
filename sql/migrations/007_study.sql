-- The weekly study. A row's `date` is the last day of its week.

CREATE TABLE underlying_returns (
    date DATE NOT NULL,
    start_date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    start_close DOUBLE,
    end_close DOUBLE,
    dividend DOUBLE NOT NULL,
    split_factor DOUBLE NOT NULL,
    simple_return DOUBLE,
    status VARCHAR NOT NULL,
    beta DOUBLE,
    beta_status VARCHAR NOT NULL
);

-- Wide tables behind the views: one return per rule for a missing price, gross and net of the
-- spread. `rule` is the one that the headline views show.
CREATE TABLE internal.option_weeks (
    date DATE NOT NULL,
    start_date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    bucket BIGINT NOT NULL,
    bucket_label VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    ticker VARCHAR,
    expiry DATE,
    is_fallback BOOLEAN,
    strike DOUBLE,
    start_spot DOUBLE,
    start_price DOUBLE,
    end_price DOUBLE,
    smile_price DOUBLE,
    smile_source VARCHAR,
    implied_vol DOUBLE,
    vega DOUBLE,
    elasticity DOUBLE,
    beta DOUBLE,
    beta_status VARCHAR,
    underlying_return DOUBLE,
    risk_free_return DOUBLE,
    drop_gross DOUBLE,
    drop_net DOUBLE,
    smile_gross DOUBLE,
    smile_net DOUBLE,
    total_loss_gross DOUBLE,
    total_loss_net DOUBLE
);

CREATE TABLE internal.straddle_weeks (
    date DATE NOT NULL,
    start_date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    bucket BIGINT NOT NULL,
    bucket_label VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    call_ticker VARCHAR,
    put_ticker VARCHAR,
    expiry DATE,
    is_fallback BOOLEAN,
    strike DOUBLE,
    start_spot DOUBLE,
    call_weight DOUBLE,
    beta DOUBLE,
    implied_vol DOUBLE,
    vega_per_point DOUBLE,
    risk_free_return DOUBLE,
    drop_gross DOUBLE,
    drop_net DOUBLE,
    smile_gross DOUBLE,
    smile_net DOUBLE,
    total_loss_gross DOUBLE,
    total_loss_net DOUBLE
);

CREATE TABLE vega_regressions_by_rule (
    underlying VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    costs VARCHAR NOT NULL,
    is_headline BOOLEAN NOT NULL,
    bucket BIGINT,
    bucket_label VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    observations BIGINT NOT NULL,
    weeks BIGINT NOT NULL,
    intercept DOUBLE,
    slope DOUBLE,
    intercept_t DOUBLE,
    slope_t DOUBLE,
    slope_p_value DOUBLE,
    robust_errors VARCHAR NOT NULL,
    lags BIGINT,
    intercept_robust_t DOUBLE,
    slope_robust_t DOUBLE,
    slope_robust_p_value DOUBLE,
    r_squared DOUBLE
);

CREATE TABLE study_verdicts_by_rule (
    underlying VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    costs VARCHAR NOT NULL,
    is_headline BOOLEAN NOT NULL,
    statement VARCHAR NOT NULL,
    claim VARCHAR NOT NULL,
    weeks BIGINT NOT NULL,
    estimate DOUBLE,
    interval_low DOUBLE,
    interval_high DOUBLE,
    confidence DOUBLE NOT NULL,
    margin DOUBLE,
    verdict VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);
