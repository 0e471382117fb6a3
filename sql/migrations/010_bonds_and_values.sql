CREATE TABLE bond_prices (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    rate DOUBLE NOT NULL,
    price DOUBLE,
    load_id INTEGER NOT NULL
);

ALTER TABLE positions ADD COLUMN value DOUBLE;
ALTER TABLE positions ADD COLUMN proxy VARCHAR;
ALTER TABLE positions ADD COLUMN beta DOUBLE;
ALTER TABLE positions ADD COLUMN net_assets DOUBLE;
