COMMENT ON TABLE portfolio_caveats IS 'One row per date, portfolio and caveat of the calibrated VaR: the holdings that it concerns, and their part in that VaR.';
COMMENT ON COLUMN portfolio_caveats.caveat IS 'One of portfolio_var.caveats.';
COMMENT ON COLUMN portfolio_caveats.confidence IS 'Of the VaR that is divided: the highest that is computed.';
COMMENT ON COLUMN portfolio_caveats.tickers IS 'The holdings concerned, from the largest contribution down.';
COMMENT ON COLUMN portfolio_caveats.gross_value IS 'Their absolute values and notionals added up, money; null if they are not valued.';
COMMENT ON COLUMN portfolio_caveats.var IS 'Their contributions added up, money; negative if they hedge the rest, and null if they are not valued.';
COMMENT ON COLUMN portfolio_caveats.var_share IS 'That over the portfolio''s VaR, decimal. A holding may have several caveats, so the shares need not add up to one.';
