COMMENT ON TABLE bond_prices IS 'One row per date, ticker and expiry: the rates and prices of federal government bonds.';
COMMENT ON COLUMN bond_prices.date IS 'Banking day of the quote.';
COMMENT ON COLUMN bond_prices.ticker IS 'LTN, NTN-F, NTN-B, NTN-B PRINCIPAL (without coupons) or LFT.';
COMMENT ON COLUMN bond_prices.expiry IS 'Maturity, which may fall on a closed day.';
COMMENT ON COLUMN bond_prices.rate IS 'Annual decimal on 252 days: nominal for LTN and NTN-F, real for NTN-B, and over the Selic for LFT.';
COMMENT ON COLUMN bond_prices.price IS 'Reais per bond (PU); null if the file does not say.';

COMMENT ON COLUMN positions.value IS 'Money, of an asset that is held by its value, whose quantity is then the same; else null.';
COMMENT ON COLUMN positions.proxy IS 'The ticker, or CDI, that cash or an asset held by its value follows; null if none.';
COMMENT ON COLUMN positions.beta IS 'Its return for each unit of the proxy''s; null means 1.';
COMMENT ON COLUMN positions.net_assets IS 'Net assets of the portfolio on that date, money, as its file states them; else null.';
