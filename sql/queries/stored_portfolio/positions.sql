-- One portfolio's valued positions on one date. The others have a table of their own.
SELECT held.*, part.var
FROM portfolio_positions AS held
LEFT JOIN (
    FROM portfolio_contributions
    WHERE date = $date AND portfolio = $name AND method = 'calibrated' AND confidence = $confidence
) AS part ON part.ticker = held.ticker AND part.expiry IS NOT DISTINCT FROM held.expiry
WHERE held.date = $date AND held.portfolio = $name
    AND coalesce(held.is_valued, held.mark IS NOT NULL)
ORDER BY held.cash_delta IS NOT NULL, abs(part.var) DESC, held.ticker
