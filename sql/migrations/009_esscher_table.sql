-- Caleiro's table by fixed moneyness and term. Described in views/51_esscher_table.sql.

CREATE TABLE esscher_fixed_moneyness (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    business_days BIGINT NOT NULL,
    spot_over_strike DOUBLE NOT NULL,
    spot DOUBLE,
    strike DOUBLE,
    status VARCHAR NOT NULL,
    esscher_price DOUBLE,
    black_scholes_price DOUBLE,
    relative_difference DOUBLE
);
