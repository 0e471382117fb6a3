-- For each ticker in `reach`, its closes from the last one before `first` (the anchor, whose own
-- return cannot have changed) to the first one after `last`.
-- The dollar's rows on the days in `closed` have no return, and the next session's spans them.
WITH closes AS NOT MATERIALIZED (
    FROM prices WHERE ticker <> 'PTAX' OR date NOT IN (FROM closed)
), bounds AS (
    SELECT
        ticker,
        max(date) FILTER (date < first) AS anchor,
        min(date) FILTER (date > last) AS following
    FROM closes JOIN reach USING (ticker)
    GROUP BY ticker
)
SELECT date, ticker, close, load_id, market, date IS NOT DISTINCT FROM anchor AS is_anchor
FROM closes JOIN bounds USING (ticker) JOIN instruments USING (ticker)
WHERE date BETWEEN coalesce(anchor, date) AND coalesce(following, date)
