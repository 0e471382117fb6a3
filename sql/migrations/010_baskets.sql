-- One row per session and option series that traded on a basket of shares. Such a series is in no
-- other table, and a portfolio that holds it is told why it has no value.
CREATE TABLE internal.basket_options (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL, -- one of the issuer's shares
    load_id INTEGER NOT NULL
);
