-- Which last trades mislead most? The last day's ten furthest from their marks.
SELECT date, ticker, type, marks.strike, expiry, close, trades,
    round(mark, 2) AS mark,
    round(1e4 * (close - mark) / spot) AS gap_bp_of_spot,
    status
FROM option_marks AS marks
JOIN (SELECT date, ticker, expiry, close, trades FROM option_quotes) USING (date, ticker, expiry)
WHERE date = (SELECT max(date) FROM option_marks) AND close > 0 AND mark IS NOT NULL
ORDER BY abs(close - mark) / spot DESC, ticker
LIMIT 10;
