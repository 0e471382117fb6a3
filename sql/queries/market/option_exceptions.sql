-- How the calibrated forecasts made on one date in one market fared.
SELECT underlying, side, count(*) AS tested, count(*) FILTER (is_exception) AS breaches
FROM option_var
WHERE date = $made AND method = 'calibrated' AND confidence = $confidence
    AND is_exception IS NOT NULL
    AND underlying IN (SELECT ticker FROM instruments WHERE market = $market)
GROUP BY underlying, side
