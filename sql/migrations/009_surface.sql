-- The volatility surface and the marks.

-- What each day says by itself. The surface gathers it over a window of sessions.
CREATE TABLE internal.surface_evidence (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    spot DOUBLE,
    log_return DOUBLE,
    garch_vol DOUBLE,
    recent_vol DOUBLE,
    day_variance DOUBLE NOT NULL,
    shock DOUBLE NOT NULL,
    expiries DATE[],
    forward_source VARCHAR,
    quotes_used BIGINT NOT NULL,
    readings DOUBLE[] NOT NULL
);

CREATE TABLE vol_surfaces (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    years DOUBLE NOT NULL,
    spot DOUBLE,
    forward DOUBLE,
    discount DOUBLE,
    forward_source VARCHAR,
    atm_vol DOUBLE,
    ssvi_theta DOUBLE,
    ssvi_rho DOUBLE,
    ssvi_psi DOUBLE,
    quotes_used BIGINT NOT NULL,
    fit_error DOUBLE,
    status VARCHAR NOT NULL
);

CREATE TABLE option_marks (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    style VARCHAR,
    strike DOUBLE NOT NULL,
    spot DOUBLE,
    forward DOUBLE,
    discount DOUBLE,
    mark DOUBLE,
    mark_vol DOUBLE,
    delta DOUBLE,
    gamma DOUBLE,
    vega DOUBLE,
    theta DOUBLE,
    rho DOUBLE,
    status VARCHAR NOT NULL
);

-- Behind the constant_maturity_vols view.
CREATE TABLE internal.surface_tenors (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    business_days BIGINT NOT NULL,
    atm_vol DOUBLE,
    put_25_vol DOUBLE,
    call_25_vol DOUBLE,
    status VARCHAR NOT NULL
);
