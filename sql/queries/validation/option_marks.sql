-- Each mark with its no-arbitrage bounds, widened by $rounding of the contract's size.
WITH marks AS (
    SELECT *, if(type = 'call', 1, -1) AS sign, $rounding * greatest(forward, strike) AS slack
    FROM changed
)
SELECT date, underlying AS series, ticker AS label, mark,
    greatest(discount * sign * (forward - strike) - slack, 0) AS floor,
    CASE
        WHEN type = 'call' THEN greatest(discount * forward, if(style = 'american', spot, 0))
        ELSE strike * greatest(discount, if(style = 'american', 1, 0))
    END + slack AS ceiling
FROM marks
