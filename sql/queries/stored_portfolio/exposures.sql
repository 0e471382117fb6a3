-- Each portfolio's totals on one date, with its worst past day and week and their caveats.
SELECT totals.*, worst.* EXCLUDE (portfolio)
FROM portfolio_values AS totals
LEFT JOIN (
    SELECT portfolio,
        any_value(pnl) FILTER (span = 'day' AND rank = 1) AS day_pnl,
        any_value(last_date) FILTER (span = 'day' AND rank = 1) AS day,
        any_value(pnl) FILTER (span = 'week' AND rank = 1) AS week_pnl,
        any_value(last_date) FILTER (span = 'week' AND rank = 1) AS week,
        concat_ws(', ',
            -- The five worst weeks are stored, unless the history does not hold as many.
            CASE WHEN count(*) FILTER (span = 'week') < 5 THEN 'short_history' END,
            string_split(string_agg(caveats, ', ') FILTER (rank = 1), ', ')
                .list_distinct().list_sort().array_to_string(', ')
        ) AS caveats
    FROM portfolio_historical_stress
    WHERE date = $date
    GROUP BY portfolio
) AS worst USING (portfolio)
WHERE date = $date
