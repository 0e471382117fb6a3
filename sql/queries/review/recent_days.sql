-- Each portfolio's last $1 computed dates.
SELECT key AS portfolio, market, date,
    row_number() OVER (PARTITION BY key ORDER BY date DESC) = 1 AS is_latest
FROM internal.cells
WHERE stage = 'portfolio_positions'
QUALIFY row_number() OVER (PARTITION BY key ORDER BY date DESC) <= $1
