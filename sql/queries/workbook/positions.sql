-- The positions on $date: those left out first, then by their part of the calibrated VaR.
SELECT held.portfolio, held.ticker, held.expiry, held.type, held.quantity, mark, mark_source,
    held.value, held.value / net_assets AS value_share, part.var, cash_delta, cash_vega, dv01,
    days_to_liquidate, liquid.closing_cost, held.status
FROM portfolio_positions AS held
LEFT JOIN (
    FROM portfolio_contributions
    WHERE date = $date AND method = 'calibrated' AND confidence = $confidence
) AS part ON part.portfolio = held.portfolio AND part.ticker = held.ticker
    AND part.expiry IS NOT DISTINCT FROM held.expiry
LEFT JOIN portfolio_liquidity AS liquid
    ON liquid.date = held.date AND liquid.portfolio = held.portfolio
    AND liquid.ticker = held.ticker AND liquid.expiry IS NOT DISTINCT FROM held.expiry
WHERE held.date = $date
ORDER BY held.portfolio, is_valued, abs(part.var) DESC, held.ticker, held.expiry
