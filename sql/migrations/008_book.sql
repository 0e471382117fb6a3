-- The user's own portfolios. The columns are described in views/30_book.sql.

CREATE TABLE portfolio_positions (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE,
    underlying VARCHAR,
    type VARCHAR, -- call, put, share, future
    quantity DOUBLE NOT NULL,
    multiplier DOUBLE,
    strike DOUBLE,
    spot DOUBLE,
    mark DOUBLE,
    mark_source VARCHAR,
    is_marked_to_model BOOLEAN NOT NULL,
    status VARCHAR NOT NULL,
    value DOUBLE,
    gross_value DOUBLE,
    years DOUBLE,
    rate DOUBLE,
    dividend_yield DOUBLE,
    vol DOUBLE,
    smile_vol DOUBLE,
    garch_vol DOUBLE,
    delta DOUBLE,
    gamma DOUBLE,
    vega DOUBLE,
    theta DOUBLE,
    cash_delta DOUBLE,
    cash_gamma DOUBLE,
    cash_vega DOUBLE,
    cash_theta DOUBLE,
    horizon_days BIGINT NOT NULL,
    delta_pnl DOUBLE,
    gamma_pnl DOUBLE,
    vega_pnl DOUBLE,
    theta_pnl DOUBLE,
    residual_pnl DOUBLE,
    pnl_status VARCHAR NOT NULL,
    pnl DOUBLE
);

CREATE TABLE portfolio_var (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    horizon_days BIGINT NOT NULL,
    positions BIGINT NOT NULL,
    marked_to_model BIGINT NOT NULL,
    status VARCHAR NOT NULL,
    pnl_status VARCHAR NOT NULL,
    gross_value DOUBLE,
    value DOUBLE,
    var DOUBLE,
    expected_shortfall DOUBLE,
    pnl DOUBLE,
    is_exception BOOLEAN
);

CREATE TABLE portfolio_stress (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    spot_shock DOUBLE NOT NULL,
    vol_shock DOUBLE NOT NULL,
    pnl DOUBLE
);

-- portfolio_var before the calibrated rows are corrected: their past errors are read from here.
CREATE TABLE internal.book_forecasts (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    horizon_days BIGINT NOT NULL,
    positions BIGINT NOT NULL,
    marked_to_model BIGINT NOT NULL,
    status VARCHAR NOT NULL,
    pnl_status VARCHAR NOT NULL,
    gross_value DOUBLE,
    value DOUBLE,
    largest_loss DOUBLE, -- null if it has no bound
    var DOUBLE,
    expected_shortfall DOUBLE,
    pnl DOUBLE
);

-- Each position's part of internal.book_forecasts.
CREATE TABLE internal.book_contributions (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    var DOUBLE,
    expected_shortfall DOUBLE
);
