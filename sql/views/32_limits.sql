-- Only a clean pass ends a breach: a day on which the limit could not be checked does not.

CREATE OR REPLACE VIEW portfolio_limits AS
SELECT * EXCLUDE (passes),
    CASE WHEN is_breached IS NOT false
        THEN count(*) FILTER (WHERE is_breached)
            OVER (PARTITION BY portfolio, name, passes ORDER BY date)
        ELSE 0
    END AS days_in_breach
FROM (
    SELECT *,
        count(*) FILTER (WHERE NOT is_breached)
            OVER (PARTITION BY portfolio, name ORDER BY date) AS passes
    FROM internal.limit_checks
);
