-- Bonds, the dollar, holdings by value and net assets. The columns are described in
-- views/32_fund.sql. Older rows have nulls in the new ones until they are recomputed.

ALTER TABLE portfolio_positions ADD COLUMN proxy VARCHAR;
ALTER TABLE portfolio_positions ADD COLUMN beta DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN point_value DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN overnight_rate DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN dollar_exposure DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN net_assets DOUBLE;
ALTER TABLE portfolio_positions ADD COLUMN net_assets_source VARCHAR;

ALTER TABLE portfolio_var ADD COLUMN interest_left_out DOUBLE;
ALTER TABLE hypothetical_var ADD COLUMN interest_left_out DOUBLE;

CREATE TABLE portfolio_curve_dv01 (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    curve VARCHAR NOT NULL, -- nominal, real, dollar
    business_days BIGINT NOT NULL,
    dv01 DOUBLE
);
