-- Inputs and their audit trail. Large tables have no primary key, which would triple the time
-- of an insert: the loader replaces by key, and the tests check each grain.

CREATE TABLE loads (
    load_id INTEGER NOT NULL,
    loaded_at TIMESTAMP NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR,
    options VARCHAR,
    kind VARCHAR,
    outcome VARCHAR NOT NULL,
    message VARCHAR,
    rows_read BIGINT NOT NULL,
    rows_stored BIGINT NOT NULL,
    rows_quarantined BIGINT NOT NULL,
    rows_skipped BIGINT NOT NULL,
    rows_replaced BIGINT NOT NULL,
    rows_removed BIGINT NOT NULL,
    skip_reasons VARCHAR,
    first_date DATE,
    last_date DATE
);

CREATE TABLE validations (
    load_id INTEGER NOT NULL,
    table_name VARCHAR NOT NULL,
    check_name VARCHAR NOT NULL,
    expectation VARCHAR,
    severity VARCHAR NOT NULL,
    success BOOLEAN NOT NULL,
    rows_checked BIGINT NOT NULL,
    rows_failed BIGINT NOT NULL,
    detail VARCHAR
);

CREATE TABLE quarantine (
    load_id INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    line BIGINT,
    table_name VARCHAR NOT NULL,
    date DATE,
    ticker VARCHAR,
    reason VARCHAR NOT NULL,
    record VARCHAR NOT NULL
);

CREATE TABLE instruments (ticker VARCHAR NOT NULL, market VARCHAR NOT NULL);

CREATE TABLE option_quotes (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    style VARCHAR,
    strike DOUBLE NOT NULL,
    expiry DATE NOT NULL,
    close DOUBLE,
    bid DOUBLE,
    ask DOUBLE,
    trades BIGINT,
    quantity BIGINT,
    multiplier DOUBLE,
    underlying_price DOUBLE,
    load_id INTEGER NOT NULL
);

CREATE TABLE prices (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    close DOUBLE NOT NULL,
    log_return DOUBLE,
    return_status VARCHAR,
    dividend DOUBLE,
    split_factor DOUBLE,
    load_id INTEGER NOT NULL
);

CREATE TABLE futures (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    underlying VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    settlement DOUBLE NOT NULL,
    settlement_rate DOUBLE,
    load_id INTEGER NOT NULL
);

CREATE TABLE curve_vertices (
    date DATE NOT NULL,
    curve VARCHAR NOT NULL,
    business_days BIGINT NOT NULL,
    rate DOUBLE NOT NULL,
    market VARCHAR NOT NULL,
    load_id INTEGER NOT NULL
);

CREATE TABLE dividends (
    ticker VARCHAR NOT NULL,
    ex_date DATE NOT NULL,
    amount DOUBLE NOT NULL,
    load_id INTEGER NOT NULL
);

CREATE TABLE splits (
    ticker VARCHAR NOT NULL,
    ex_date DATE NOT NULL,
    factor DOUBLE NOT NULL,
    load_id INTEGER NOT NULL
);

CREATE TABLE index_settlements (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    settlement DOUBLE NOT NULL,
    load_id INTEGER NOT NULL
);

CREATE TABLE positions (
    portfolio VARCHAR NOT NULL,
    ticker VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    date DATE,
    expiry DATE,
    load_id INTEGER NOT NULL
);

-- Row counts by key and date, so that planning never scans the large tables.
CREATE TABLE internal.input_days (
    table_name VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    market VARCHAR,
    date DATE,
    row_count BIGINT NOT NULL
);

-- The spans that runs have asked for. A null key stands for every key.
CREATE TABLE internal.requests (
    stage VARCHAR NOT NULL,
    key VARCHAR,
    first DATE NOT NULL,
    last DATE NOT NULL
);

CREATE TABLE internal.cells (
    stage VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    market VARCHAR NOT NULL,
    date DATE NOT NULL,
    state VARCHAR NOT NULL, -- fresh, stale, failed
    error VARCHAR
);

-- Changed input whose dependants are not yet marked stale.
CREATE TABLE internal.changes (
    table_name VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    market VARCHAR NOT NULL,
    first DATE NOT NULL,
    last DATE NOT NULL
);

-- `since` is the earliest date that changed; null means all of them.
CREATE TABLE internal.summaries_due (summary VARCHAR NOT NULL, key VARCHAR NOT NULL, since DATE);
