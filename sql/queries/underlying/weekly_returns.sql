-- One underlying's weekly returns by bucket, over the weeks that had ended by $date.
SELECT position, bucket, bucket_label, any_value(rule) AS rule, max(date) AS last,
    count(simple_return) AS weeks, count(*) FILTER (status = 'missing_price') AS missing,
    avg(simple_return) AS mean, stddev_samp(simple_return) AS deviation
FROM (
    SELECT *, type AS position FROM option_returns
    UNION ALL BY NAME
    SELECT *, 'straddle' AS position FROM straddle_returns
)
WHERE underlying = $name AND date <= $date
GROUP BY position, bucket, bucket_label
ORDER BY position, bucket
