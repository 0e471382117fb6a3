-- How much does the mean weekly option return depend on what is done with a missing end price?
SELECT underlying, type,
    round(100 * avg(simple_return) FILTER (WHERE rule = 'drop'), 1) AS dropped_pct,
    round(100 * avg(simple_return) FILTER (WHERE rule = 'smile'), 1) AS from_smile_pct,
    round(100 * avg(simple_return) FILTER (WHERE rule = 'total_loss'), 1) AS total_loss_pct,
    count(*) FILTER (WHERE rule = 'drop' AND status = 'missing_price') AS missing_prices
FROM option_returns_by_rule
WHERE costs = 'gross'
GROUP BY underlying, type
ORDER BY underlying, type;
