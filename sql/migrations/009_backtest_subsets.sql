-- Backtests by volatility regime and with marked outcomes. Described in comments/41_subsets.sql.

CREATE TABLE volatility_regimes (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    realised_vol DOUBLE,
    vol_rank DOUBLE,
    regime VARCHAR NOT NULL
);

CREATE TABLE option_marked_pnl (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    marked_pnl DOUBLE
);

CREATE TABLE var_backtests_by_regime (
    scope VARCHAR NOT NULL,
    underlying VARCHAR,
    portfolio VARCHAR,
    regime VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    horizon_days BIGINT NOT NULL,
    days BIGINT NOT NULL,
    first_date DATE,
    last_date DATE,
    rate_low DOUBLE,
    rate_high DOUBLE,
    observations BIGINT NOT NULL,
    exceptions BIGINT NOT NULL,
    exception_rate DOUBLE,
    verdict VARCHAR NOT NULL,
    is_inconclusive BOOLEAN NOT NULL
);

CREATE TABLE var_backtests_marked (
    underlying VARCHAR NOT NULL,
    outcomes VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    vol_source VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    days BIGINT NOT NULL,
    first_date DATE,
    last_date DATE,
    untested BIGINT NOT NULL,
    rate_low DOUBLE,
    rate_high DOUBLE,
    observations BIGINT NOT NULL,
    exceptions BIGINT NOT NULL,
    exception_rate DOUBLE,
    verdict VARCHAR NOT NULL,
    is_inconclusive BOOLEAN NOT NULL
);

-- Every summary keeps its checkpoints here: `underlying` is the key and `layout` the stamp.
ALTER TABLE internal.backtest_tallies ADD COLUMN summary VARCHAR DEFAULT 'var_backtests';
