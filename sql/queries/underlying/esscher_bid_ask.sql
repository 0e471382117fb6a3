-- Where each model's prices lie against the spread, for one underlying and date.
SELECT model, count(*) AS options,
    avg((place = 'below')::INTEGER) AS below,
    avg((place = 'inside')::INTEGER) AS inside,
    avg((place = 'above')::INTEGER) AS above
FROM (
    SELECT unnest(['esscher', 'black_scholes']) AS model,
        unnest([esscher_position, black_scholes_position]) AS place
    FROM esscher_bid_ask
    WHERE date = $date AND underlying = $name AND esscher_position IS NOT NULL
)
WHERE place IS NOT NULL
GROUP BY model
ORDER BY model DESC
