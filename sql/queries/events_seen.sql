-- The events that the strikes of the `named` tickers show. A marked one may have gone ex on any day
-- after `previous`, when the share was last quoted.
WITH seen AS (
    FROM internal.event_signs WHERE (amount > 0 OR factor <> 1) AND ticker IN (FROM named)
),
states AS (
    SELECT ticker, date FROM internal.share_states WHERE ticker IN (SELECT ticker FROM seen)
)
SELECT
    seen.ticker,
    seen.date AS ex_date,
    CASE WHEN is_marked THEN states.date END AS previous,
    amount,
    factor,
    strike,
    load_id
FROM seen ASOF LEFT JOIN states ON seen.ticker = states.ticker AND seen.date > states.date
