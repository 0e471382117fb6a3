COMMENT ON TABLE reference_premiums IS 'One row per date, ticker and expiry: the premium at which B3 values an option, traded or not.';
COMMENT ON COLUMN reference_premiums.premium IS 'B3''s reference premium, money per unit of the underlying.';

CREATE OR REPLACE VIEW marks_against_reference AS
SELECT
    date,
    ticker,
    expiry,
    reference.underlying,
    quotes.close,
    marks.mark,
    reference.premium AS reference_premium,
    marks.mark - reference.premium AS difference,
    (marks.mark - reference.premium) / nullif(marks.vega, 0) AS vol_difference,
    coalesce(marks.status, CASE WHEN quotes.type IS NULL THEN 'not_quoted' ELSE 'not_computed' END) AS status
FROM reference_premiums AS reference
LEFT JOIN option_quotes AS quotes USING (date, ticker, expiry)
LEFT JOIN option_marks AS marks USING (date, ticker, expiry);
COMMENT ON VIEW marks_against_reference IS 'One row per date, ticker and expiry with a reference premium: B3''s value beside our mark and the last trade.';
COMMENT ON COLUMN marks_against_reference.close IS 'Last trade, money per unit of the underlying; null if none.';
COMMENT ON COLUMN marks_against_reference.mark IS 'Value on the fitted surface, money per unit of the underlying; null as status says.';
COMMENT ON COLUMN marks_against_reference.reference_premium IS 'B3''s reference premium, money per unit of the underlying.';
COMMENT ON COLUMN marks_against_reference.difference IS 'mark - reference_premium, money per unit of the underlying.';
COMMENT ON COLUMN marks_against_reference.vol_difference IS 'difference / vega: about the same gap in volatility, annual decimal.';
COMMENT ON COLUMN marks_against_reference.status IS 'That of option_marks; not_quoted if the series had no quote that day, not_computed before a run.';
