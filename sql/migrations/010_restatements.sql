CREATE TABLE restatements (
    date DATE NOT NULL,
    portfolio VARCHAR NOT NULL,
    figure VARCHAR NOT NULL,
    detail VARCHAR NOT NULL,
    revision INTEGER NOT NULL,
    old_value DOUBLE NOT NULL,
    new_value DOUBLE,
    restated_at TIMESTAMP NOT NULL
);

-- Each figure as it was last computed. It starts with those of the earlier format, so that the
-- upgrade's own corrections are listed too.
CREATE TABLE internal.stated_figures AS
SELECT date, portfolio, figure,
    if(figure IN ('var', 'expected_shortfall'), confidence::VARCHAR, '') AS detail,
    max(amount) AS amount
FROM (
    SELECT date, portfolio, confidence, var, expected_shortfall, value, pnl
    FROM portfolio_var WHERE method = 'calibrated'
) UNPIVOT (amount FOR figure IN (var, expected_shortfall, value, pnl))
GROUP BY ALL;
