-- Portfolios on the surface, with rates, deliveries and stress by history. The columns are
-- described in views/30_book.sql and comments/31_book.sql. Rows of format 8 have nulls in the new
-- ones until they are recomputed.

ALTER TABLE portfolio_positions ADD COLUMN caveats VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN is_valued BOOLEAN;
ALTER TABLE portfolio_positions ADD COLUMN delivered DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN style VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN forward DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN discount DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN ssvi_theta DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN ssvi_rho DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN ssvi_psi DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN dv01 DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN rate_pnl DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN last_trade DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN last_trade_vol DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN last_trade_yield DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN last_trade_pnl DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN quote_noise DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN closing_cost DOUBLE;

ALTER TABLE portfolio_var ADD COLUMN caveats VARCHAR;
ALTER TABLE portfolio_var ADD COLUMN is_partial BOOLEAN;
ALTER TABLE portfolio_var ADD COLUMN unvalued VARCHAR;
ALTER TABLE portfolio_var ADD COLUMN last_trade_pnl DOUBLE;

-- Now portfolio_var itself but for is_exception. Only rows of format 8 have a largest_loss.
ALTER TABLE internal.book_forecasts ADD COLUMN caveats VARCHAR;
ALTER TABLE internal.book_forecasts ADD COLUMN is_partial BOOLEAN;
ALTER TABLE internal.book_forecasts ADD COLUMN unvalued VARCHAR;
ALTER TABLE internal.book_forecasts ADD COLUMN last_trade_pnl DOUBLE;

CREATE TABLE portfolio_dv01 (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    business_days BIGINT NOT NULL,
    dv01 DOUBLE
);

CREATE TABLE portfolio_rate_stress (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    shape VARCHAR NOT NULL, -- parallel, slope
    rate_shock DOUBLE NOT NULL,
    pnl DOUBLE
);

CREATE TABLE portfolio_historical_stress (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    span VARCHAR NOT NULL, -- day, week
    rank BIGINT NOT NULL,
    first_date DATE NOT NULL,
    last_date DATE NOT NULL,
    pnl DOUBLE,
    index_return DOUBLE,
    caveats VARCHAR
);

CREATE TABLE hypothetical_var (
    as_of DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    date DATE NOT NULL,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    horizon_days BIGINT NOT NULL,
    var DOUBLE NOT NULL,
    expected_shortfall DOUBLE,
    pnl DOUBLE,
    is_exception BOOLEAN,
    caveats VARCHAR
);

CREATE TABLE hypothetical_backtests (
    as_of DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    is_hypothetical BOOLEAN NOT NULL,
    is_partial BOOLEAN NOT NULL,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    horizon_days BIGINT NOT NULL,
    first_date DATE,
    last_date DATE,
    observations BIGINT NOT NULL,
    exceptions BIGINT NOT NULL,
    weak_days BIGINT NOT NULL,
    exception_rate DOUBLE,
    rate_low DOUBLE,
    rate_high DOUBLE,
    kupiec_p_value DOUBLE,
    verdict VARCHAR NOT NULL,
    is_inconclusive BOOLEAN NOT NULL
);

CREATE TABLE scenario_coverage (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    returns BIGINT NOT NULL,
    surfaces BIGINT NOT NULL
);
