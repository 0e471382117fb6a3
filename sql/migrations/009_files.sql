CREATE TABLE contracts (
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    strike DOUBLE NOT NULL,
    style VARCHAR,
    multiplier DOUBLE,
    date DATE,
    load_id INTEGER NOT NULL
);
