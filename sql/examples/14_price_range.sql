-- What median and 90% range does the latest risk-neutral law give the underlying at each expiry?
SELECT date, underlying, expiry, close AS spot, round(close * exp(q05), 2) AS low,
    round(close * exp(q50), 2) AS median, round(close * exp(q95), 2) AS high
FROM esscher_distributions
JOIN (SELECT date, ticker AS underlying, close FROM prices) USING (date, underlying)
WHERE measure = 'risk_neutral'
QUALIFY date = max(date) OVER (PARTITION BY underlying)
ORDER BY underlying, expiry;
