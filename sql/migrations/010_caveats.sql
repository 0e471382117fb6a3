CREATE TABLE portfolio_caveats (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    caveat VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    tickers VARCHAR NOT NULL,
    gross_value DOUBLE,
    var DOUBLE,
    var_share DOUBLE
);
