-- For each portfolio and date of `days`: its net assets at the close before, and whether the
-- explanation is up to date. With no state, the session before is not one of the portfolio's.
SELECT portfolio, days.date, state,
    (
        SELECT max(net_assets) FROM portfolio_positions AS held
        WHERE held.portfolio = days.portfolio AND held.date < days.date
        GROUP BY held.date ORDER BY held.date DESC LIMIT 1
    ) AS net_assets
FROM days
LEFT JOIN (FROM internal.cells WHERE stage = 'portfolio_explain') AS cells
    ON key = portfolio AND cells.date = days.date
ORDER BY portfolio
