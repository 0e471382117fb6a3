-- What path of interest rates does the latest DI curve imply? The forward between its vertices.
WITH vertices AS (
    SELECT date, business_days, rate, ln(1 + rate) * business_days AS accrued
    FROM curve_vertices
    WHERE curve = 'DI1' AND business_days > 0
    QUALIFY date = max(date) OVER ()
)
SELECT date, business_days, round(100 * rate, 3) AS rate_pct,
    round(100 * (exp(
        (accrued - lag(accrued, 1, 0) OVER terms)
        / (business_days - lag(business_days, 1, 0) OVER terms)
    ) - 1), 3) AS forward_pct
FROM vertices
WINDOW terms AS (ORDER BY business_days)
ORDER BY business_days;
