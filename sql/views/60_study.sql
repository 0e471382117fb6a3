-- The weekly study. A plain name shows one rule for missing prices, the one that the settings
-- choose, before costs. Its _by_rule twin holds every rule, gross and net of the spread.

CREATE OR REPLACE VIEW internal.study_cases AS
SELECT * FROM (VALUES
    (1, 'drop', 'gross'), (2, 'drop', 'net'),
    (3, 'smile', 'gross'), (4, 'smile', 'net'),
    (5, 'total_loss', 'gross'), (6, 'total_loss', 'net')
) AS cases (place, rule, costs);

CREATE OR REPLACE VIEW internal.option_cases AS
SELECT
    weeks.* EXCLUDE (rule), cases.rule, cases.costs,
    cases.rule = weeks.rule AND cases.costs = 'gross' AS is_headline,
    CASE place
        WHEN 1 THEN drop_gross WHEN 2 THEN drop_net
        WHEN 3 THEN smile_gross WHEN 4 THEN smile_net
        WHEN 5 THEN total_loss_gross WHEN 6 THEN total_loss_net
    END AS simple_return
FROM internal.option_weeks AS weeks CROSS JOIN internal.study_cases AS cases;

CREATE OR REPLACE VIEW internal.straddle_cases AS
SELECT
    weeks.* EXCLUDE (rule), cases.rule, cases.costs,
    cases.rule = weeks.rule AND cases.costs = 'gross' AS is_headline,
    CASE place
        WHEN 1 THEN drop_gross WHEN 2 THEN drop_net
        WHEN 3 THEN smile_gross WHEN 4 THEN smile_net
        WHEN 5 THEN total_loss_gross WHEN 6 THEN total_loss_net
    END AS simple_return
FROM internal.straddle_weeks AS weeks CROSS JOIN internal.study_cases AS cases;

CREATE OR REPLACE VIEW option_returns AS
SELECT
    date, start_date, underlying, type, bucket, bucket_label, status, rule, simple_return,
    underlying_return, risk_free_return, ticker, expiry, is_fallback, strike, start_spot,
    start_price, end_price, smile_price, smile_source, implied_vol, vega, elasticity, beta,
    beta_status
FROM internal.option_cases
WHERE is_headline;

CREATE OR REPLACE VIEW option_returns_by_rule AS
SELECT
    date, start_date, underlying, type, bucket, bucket_label, status, rule, costs, is_headline,
    simple_return, underlying_return, risk_free_return, ticker, expiry
FROM internal.option_cases;

CREATE OR REPLACE VIEW straddle_returns AS
SELECT
    date, start_date, underlying, bucket, bucket_label, status, rule, simple_return,
    risk_free_return, simple_return - risk_free_return AS excess_return, call_ticker, put_ticker,
    expiry, is_fallback, strike, start_spot, call_weight, beta, implied_vol, vega_per_point
FROM internal.straddle_cases
WHERE is_headline;

CREATE OR REPLACE VIEW straddle_returns_by_rule AS
SELECT
    date, start_date, underlying, bucket, bucket_label, status, rule, costs, is_headline,
    simple_return, risk_free_return, simple_return - risk_free_return AS excess_return,
    vega_per_point
FROM internal.straddle_cases;

-- Laid out as Lemos's tables 1 and 2. Mean beta and volatility cover the weeks with a return.
CREATE OR REPLACE VIEW option_return_summary_by_rule AS
SELECT
    underlying, rule, costs, is_headline, type, bucket, bucket_label,
    count(simple_return) AS weeks,
    count(*) FILTER (WHERE status = 'missing_price') AS missing_prices,
    avg(simple_return) AS mean,
    avg(simple_return) / nullif(stddev_samp(simple_return), 0) * sqrt(count(simple_return))
        AS t_statistic,
    stddev_samp(simple_return) AS deviation,
    median(simple_return) AS median,
    min(simple_return) AS minimum,
    max(simple_return) AS maximum,
    CASE WHEN min(simple_return) < max(simple_return) THEN skewness(simple_return) END AS skewness,
    CASE WHEN min(simple_return) < max(simple_return) THEN kurtosis(simple_return) END
        AS excess_kurtosis,
    avg(beta) FILTER (WHERE simple_return IS NOT NULL) AS mean_beta,
    avg(implied_vol) FILTER (WHERE simple_return IS NOT NULL) AS mean_implied_vol
FROM internal.option_cases
GROUP BY underlying, rule, costs, is_headline, type, bucket, bucket_label
ORDER BY underlying, rule, costs, type, bucket;

CREATE OR REPLACE VIEW option_return_summary AS
SELECT * EXCLUDE (costs, is_headline) FROM option_return_summary_by_rule WHERE is_headline
ORDER BY underlying, type, bucket;

-- Laid out as her table 3.
CREATE OR REPLACE VIEW straddle_return_summary_by_rule AS
SELECT
    underlying, rule, costs, is_headline, bucket, bucket_label,
    count(simple_return) AS weeks,
    count(*) FILTER (WHERE status = 'missing_price') AS missing_prices,
    avg(simple_return) AS mean,
    avg(simple_return - risk_free_return) AS mean_excess_return,
    avg(simple_return - risk_free_return)
        / nullif(stddev_samp(simple_return - risk_free_return), 0) * sqrt(count(simple_return))
        AS excess_t_statistic,
    stddev_samp(simple_return) AS deviation,
    median(simple_return) AS median,
    min(simple_return) AS minimum,
    max(simple_return) AS maximum,
    CASE WHEN min(simple_return) < max(simple_return) THEN skewness(simple_return) END AS skewness,
    CASE WHEN min(simple_return) < max(simple_return) THEN kurtosis(simple_return) END
        AS excess_kurtosis,
    avg(implied_vol) FILTER (WHERE simple_return IS NOT NULL) AS mean_implied_vol
FROM internal.straddle_cases
GROUP BY underlying, rule, costs, is_headline, bucket, bucket_label
ORDER BY underlying, rule, costs, bucket;

CREATE OR REPLACE VIEW straddle_return_summary AS
SELECT * EXCLUDE (costs, is_headline) FROM straddle_return_summary_by_rule WHERE is_headline
ORDER BY underlying, bucket;

CREATE OR REPLACE VIEW missing_price_counts AS
SELECT
    underlying, position, bucket, bucket_label,
    count(*) AS weeks,
    count(*) FILTER (WHERE status = 'no_option') AS no_option,
    count(*) FILTER (WHERE status = 'no_data') AS no_data,
    count(*) FILTER (WHERE status = 'contract_changed') AS contract_changed,
    count(*) FILTER (WHERE status = 'ok') AS priced,
    count(*) FILTER (WHERE status = 'missing_price') AS missing_prices,
    count(smile_gross) FILTER (WHERE status = 'missing_price') AS marked_from_smile,
    avg(CASE status WHEN 'ok' THEN 0 WHEN 'missing_price' THEN 1 END) AS missing_share
FROM (
    SELECT underlying, type AS position, bucket, bucket_label, status, smile_gross
    FROM internal.option_weeks
    UNION ALL
    SELECT underlying, 'straddle', bucket, bucket_label, status, smile_gross
    FROM internal.straddle_weeks
)
GROUP BY underlying, position, bucket, bucket_label
ORDER BY underlying, position, bucket;

CREATE OR REPLACE VIEW vega_regressions AS
SELECT * EXCLUDE (costs, is_headline) FROM vega_regressions_by_rule WHERE is_headline
ORDER BY underlying, bucket NULLS LAST;

CREATE OR REPLACE VIEW study_verdicts AS
SELECT * EXCLUDE (costs, is_headline) FROM study_verdicts_by_rule WHERE is_headline
ORDER BY underlying, claim;
