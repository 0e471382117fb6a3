-- What share of the quotes gets a VaR, and what keeps the rest out?
SELECT underlying, var_status, count(*) AS quotes,
    round(100 * count(*) / sum(count(*)) OVER (PARTITION BY underlying), 1) AS share_pct
FROM option_analytics
GROUP BY underlying, var_status
ORDER BY underlying, quotes DESC;
