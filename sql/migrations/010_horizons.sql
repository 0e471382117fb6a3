-- The VaR at longer horizons, and what lets a hypothetical backtest grow by a day. The columns are
-- described in views/33_horizons.sql.

CREATE TABLE internal.horizon_var (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    horizon_days BIGINT NOT NULL,
    confidence DOUBLE NOT NULL,
    var DOUBLE,
    expected_shortfall DOUBLE,
    status VARCHAR NOT NULL,
    caveats VARCHAR,
    is_partial BOOLEAN NOT NULL
);

-- Dated by the horizon's last session, so that a new day makes no earlier one stale.
CREATE TABLE internal.horizon_outcomes (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    horizon_days BIGINT NOT NULL,
    held_on DATE NOT NULL,
    pnl DOUBLE,
    pnl_status VARCHAR NOT NULL,
    interest_left_out DOUBLE
);

CREATE TABLE horizon_backtests (
    portfolio VARCHAR NOT NULL,
    horizon_days BIGINT NOT NULL,
    confidence DOUBLE NOT NULL,
    first_date DATE,
    last_date DATE,
    observations BIGINT NOT NULL,
    exceptions BIGINT NOT NULL,
    exception_rate DOUBLE,
    rate_low DOUBLE,
    rate_high DOUBLE,
    kupiec_p_value DOUBLE,
    verdict VARCHAR NOT NULL,
    is_inconclusive BOOLEAN NOT NULL
);

ALTER TABLE hypothetical_backtests ADD COLUMN shape_date DATE;

-- A cache: without its row, a portfolio is replayed afresh and gets the same figures.
CREATE TABLE internal.replays (
    portfolio VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    digest VARCHAR NOT NULL -- of all that its rows of hypothetical_var rest on
);

ALTER TABLE portfolio_var ADD COLUMN without_pnl VARCHAR;
