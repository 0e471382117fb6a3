-- Each VaR with its rise over the next lower confidence, plus $rounding of the portfolio's size.
WITH figures AS (
    SELECT *, $rounding * greatest(gross_value, abs(var), 1) AS slack
    FROM changed
    WHERE list_contains($methods, method)
)
SELECT date, portfolio AS series, format('{} at {}', method, confidence) AS label,
    var + slack AS var, var - slack AS var_less_rounding, expected_shortfall,
    var + slack - lag(var) OVER (
        PARTITION BY date, portfolio, method, vol_source, horizon_days ORDER BY confidence
    ) AS rise
FROM figures
