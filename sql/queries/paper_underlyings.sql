-- The underlyings whose published VaR has been computed, those with the most option quotes first.
SELECT days.key, days.market, max(days.date) AS last_date
FROM internal.input_days AS days
JOIN internal.cells USING (key, date)
WHERE table_name = 'option_quotes' AND stage = 'published_var' AND state <> 'failed'
GROUP BY days.key, days.market
ORDER BY sum(row_count) DESC, days.key
