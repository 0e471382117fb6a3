-- Each day's most typical call with its VaR and outcome, as fractions of spot. It is chosen
-- before the outcome is looked at, and the forecast of $date itself has none yet.
WITH chosen AS (
    SELECT date, ticker, expiry, spot
    FROM option_analytics
    WHERE underlying = $name AND date >= $since AND date < $date
        AND type = 'call' AND var_status = 'eligible'
    QUALIFY row_number() OVER (
        PARTITION BY date ORDER BY abs(delta - 0.5) + abs(business_days - 21) / 100, ticker
    ) = 1
)
SELECT date,
    any_value(var / spot) FILTER (side = 'long') AS long_var,
    any_value(var / spot) FILTER (side = 'short') AS short_var,
    any_value(pnl / spot) FILTER (side = 'long') AS pnl,
    bool_or(is_exception) AS is_exception
FROM option_var JOIN chosen USING (date, ticker, expiry)
WHERE underlying = $name AND date >= $since AND method = 'calibrated' AND confidence = $confidence
GROUP BY date
ORDER BY date
