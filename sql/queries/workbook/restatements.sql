-- The latest restatements of the past year's figures.
FROM restatements WHERE date BETWEEN $since AND $date
QUALIFY row_number() OVER (
    PARTITION BY portfolio ORDER BY restated_at DESC, date DESC, figure, detail
) <= 200
ORDER BY portfolio, restated_at DESC, date DESC, figure, detail
