-- Each day's quotes in a market, which option_analytics has a row each for, as a share of the median
-- of the 30 days before. Too few of either tell nothing, and give a null.
WITH days AS (
    SELECT market, date, sum(row_count) AS row_count FROM internal.input_days
    WHERE table_name = 'option_quotes'
        AND date BETWEEN (SELECT min(date) - 30 FROM piece) AND (SELECT max(date) FROM piece)
    GROUP BY market, date
), compared AS (
    SELECT *, median(row_count) OVER recent AS usual, count(*) OVER recent AS sessions
    FROM days
    WINDOW recent AS (
        PARTITION BY market ORDER BY date
        RANGE BETWEEN INTERVAL 30 DAY PRECEDING AND INTERVAL 1 DAY PRECEDING
    )
)
SELECT date, market AS series, format('{} against {:.0f}', row_count::BIGINT, usual) AS label,
    if(sessions >= 3 AND usual >= 100, row_count / usual, NULL) AS share_of_usual
FROM compared
SEMI JOIN piece USING (market, date)
