-- How often is each GARCH model chosen, and how often without significant parameters?
SELECT underlying, model, count(*) AS months,
    count(*) FILTER (WHERE selection = 'none_significant') AS not_significant,
    max(fit_date) AS last_chosen
FROM garch_fits
WHERE is_selected
GROUP BY underlying, model
ORDER BY underlying, months DESC, model;
