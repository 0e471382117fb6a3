CREATE TABLE reference_premiums (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    underlying VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    premium DOUBLE NOT NULL,
    load_id INTEGER NOT NULL
);
