-- The wings of liquid expiries, and the distribution that a surface implies.

ALTER TABLE vol_surfaces ADD COLUMN wings VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN wings VARCHAR;

CREATE TABLE market_distributions (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    spot DOUBLE,
    mean FLOAT,
    deviation FLOAT,
    skewness FLOAT,
    excess_kurtosis FLOAT,
    q01 FLOAT,
    q05 FLOAT,
    q10 FLOAT,
    q25 FLOAT,
    q50 FLOAT,
    q75 FLOAT,
    q90 FLOAT,
    q95 FLOAT,
    q99 FLOAT,
    status VARCHAR NOT NULL
);
