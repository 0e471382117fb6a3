-- Shares' volumes and spreads, named scenarios, limits, liquidity, and the day explained. The
-- columns are described in comments/32_daily_review.sql.

ALTER TABLE prices ADD COLUMN quantity BIGINT;
ALTER TABLE prices ADD COLUMN bid DOUBLE;
ALTER TABLE prices ADD COLUMN ask DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN daily_volume DOUBLE;

CREATE TABLE portfolio_scenarios (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    scenario VARCHAR NOT NULL,
    definition VARCHAR NOT NULL,
    pnl DOUBLE,
    share DOUBLE,
    status VARCHAR NOT NULL,
    is_partial BOOLEAN NOT NULL,
    caveats VARCHAR
);

CREATE TABLE portfolio_liquidity (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE,
    underlying VARCHAR,
    quantity DOUBLE NOT NULL,
    gross_value DOUBLE,
    daily_volume DOUBLE,
    days_to_liquidate DOUBLE,
    closing_cost DOUBLE,
    status VARCHAR NOT NULL
);

-- The view portfolio_limits adds the days in breach, which depend on other dates' rows.
CREATE TABLE internal.limit_checks (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    subject VARCHAR,
    unit VARCHAR NOT NULL,
    amount DOUBLE,
    bound DOUBLE,
    share DOUBLE,
    utilisation DOUBLE,
    headroom DOUBLE,
    is_breached BOOLEAN,
    status VARCHAR NOT NULL,
    left_out VARCHAR
);

CREATE TABLE portfolio_explain (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE,
    underlying VARCHAR,
    cause VARCHAR NOT NULL,
    pnl DOUBLE,
    status VARCHAR NOT NULL
);

CREATE TABLE portfolio_var_changes (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    cause VARCHAR NOT NULL,
    amount DOUBLE NOT NULL
);
