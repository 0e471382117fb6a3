-- The tables of Barbedo, Araújo and Lemgruber (2003). Table 1 is paper_samples.

COMMENT ON TABLE paper_sets IS 'One row per set of underlyings in the paper''s portfolio study.';
COMMENT ON COLUMN paper_sets.portfolio IS 'The set: its underlyings joined by +.';
COMMENT ON COLUMN paper_sets.through IS
    'Expiries up to this date are studied: the last 25th of a month that the VaR of every underlying has reached.';
COMMENT ON COLUMN paper_sets.status IS 'ok, no_sample, no_forecasts or mixed_markets.';
COMMENT ON COLUMN paper_sets.message IS
    'Why there is no result, or that the cap on combinations was reached.';

COMMENT ON TABLE paper_samples IS
    'The paper''s table 1. One row per set and month in which all its underlyings have an expiry.';
COMMENT ON COLUMN paper_samples.portfolio IS 'The set: its underlyings joined by +.';
COMMENT ON COLUMN paper_samples.expiry_month IS
    'First day of the month in which the series expire.';
COMMENT ON COLUMN paper_samples.status IS
    'ok; capped if max_portfolios kept series out; too_few_days if the month is left out.';
COMMENT ON COLUMN paper_samples.days IS 'Days on which every chosen series has a VaR.';
COMMENT ON COLUMN paper_samples.series_per_underlying IS 'Calls chosen on each underlying.';
COMMENT ON COLUMN paper_samples.portfolios IS 'Combinations of one call per underlying.';
COMMENT ON COLUMN paper_samples.first_date IS 'First of the common days.';
COMMENT ON COLUMN paper_samples.last_date IS 'Last of the common days.';

COMMENT ON TABLE paper_series IS
    'One row per set, expiry month and call chosen. They are chosen after the fact, as in the paper.';
COMMENT ON COLUMN paper_series.portfolio IS 'The set: its underlyings joined by +.';
COMMENT ON COLUMN paper_series.expiry_month IS 'First day of the month in which the series expire.';

CREATE OR REPLACE VIEW paper_table_2 AS
SELECT portfolio, vol_source, confidence, observations, exceptions, exception_rate,
    paper_coverage_lr, paper_coverage_verdict, paper_independence_lr, paper_independence_verdict,
    rate_low, rate_high, verdict, days, no_quote_share, is_inconclusive
FROM var_backtests
WHERE scope = 'paper_portfolios' AND breakdown = 'total' AND method = 'delta_gamma'
ORDER BY portfolio, vol_source, confidence;

COMMENT ON VIEW paper_table_2 IS
    'Christoffersen''s tests of delta-gamma VaR on the paper''s portfolios. One row per set, vol_source and confidence.';
COMMENT ON COLUMN paper_table_2.portfolio IS 'The set: its underlyings joined by +.';
COMMENT ON COLUMN paper_table_2.observations IS 'Portfolio-days with a known outcome.';
COMMENT ON COLUMN paper_table_2.exceptions IS 'Observations whose loss exceeded the VaR.';
COMMENT ON COLUMN paper_table_2.exception_rate IS 'exceptions / observations, a decimal.';
COMMENT ON COLUMN paper_table_2.paper_coverage_lr IS
    'The paper''s TNC, which takes observations as independent.';
COMMENT ON COLUMN paper_table_2.paper_coverage_verdict IS
    'rejected or not_rejected at the VaR''s own confidence.';
COMMENT ON COLUMN paper_table_2.paper_independence_lr IS
    'The paper''s TI; null where it prints IND.';
COMMENT ON COLUMN paper_table_2.paper_independence_verdict IS 'rejected, not_rejected or IND.';
COMMENT ON COLUMN paper_table_2.rate_low IS 'Lower end of the rate''s block-bootstrap interval.';
COMMENT ON COLUMN paper_table_2.rate_high IS 'Upper end of that interval.';
COMMENT ON COLUMN paper_table_2.verdict IS
    'From the interval: consistent, too_many, too_few or too_little_data.';
COMMENT ON COLUMN paper_table_2.is_inconclusive IS
    'True if there is no interval, or it holds both 1 - confidence and half or twice that.';
COMMENT ON COLUMN paper_table_2.days IS 'Distinct dates among the observations.';
COMMENT ON COLUMN paper_table_2.no_quote_share IS
    'Share of forecasts in which an option had no quote the next session, a decimal.';

CREATE OR REPLACE VIEW paper_table_3 AS
SELECT portfolio, moneyness_bucket, vol_source, confidence, observations, exceptions, lopez_score
FROM var_backtests
WHERE scope = 'paper_portfolios' AND breakdown = 'moneyness' AND method = 'delta_gamma'
    AND moneyness_bucket <> 'mixed'
ORDER BY portfolio, vol_source, confidence, moneyness_bucket = 'itm', moneyness_bucket DESC;

COMMENT ON VIEW paper_table_3 IS
    'Lopez scores of delta-gamma VaR on the portfolios whose options share a moneyness. One row per set, moneyness, vol_source and confidence.';
COMMENT ON COLUMN paper_table_3.portfolio IS 'The set: its underlyings joined by +.';
COMMENT ON COLUMN paper_table_3.observations IS 'Portfolio-days with a known outcome.';
COMMENT ON COLUMN paper_table_3.exceptions IS 'Observations whose loss exceeded the VaR.';
COMMENT ON COLUMN paper_table_3.lopez_score IS
    'Mean Lopez score, in fractions of the position''s value.';

CREATE OR REPLACE VIEW paper_table_4 AS
SELECT underlying, moneyness_bucket, vol_source, confidence,
    max(lopez_delta_gamma) FILTER (WHERE maturity_bucket = '0-10') AS days_0_10,
    max(lopez_delta_gamma) FILTER (WHERE maturity_bucket = '11-20') AS days_11_20,
    max(lopez_delta_gamma) FILTER (WHERE maturity_bucket = '21-40') AS days_21_40,
    max(lopez_delta_gamma) FILTER (WHERE maturity_bucket = '41+') AS days_41_plus,
    sum(observations)::BIGINT AS observations
FROM internal.paper_option_scores
WHERE maturity_bucket <> 'all'
GROUP BY underlying, moneyness_bucket, vol_source, confidence
ORDER BY confidence, vol_source, underlying, moneyness_bucket = 'itm', moneyness_bucket DESC;

COMMENT ON VIEW paper_table_4 IS
    'Lopez scores of delta-gamma VaR on the chosen calls, each on its own. One row per underlying, moneyness, vol_source and confidence; the paper prints 0.95.';
COMMENT ON COLUMN paper_table_4.days_0_10 IS
    'Mean Lopez score at 0-10 business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_4.days_11_20 IS
    'Mean Lopez score at 11-20 business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_4.days_21_40 IS
    'Mean Lopez score at 21-40 business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_4.days_41_plus IS
    'Mean Lopez score at 41+ business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_4.observations IS
    'Option-days with a known outcome, at all maturities.';

CREATE OR REPLACE VIEW paper_table_5 AS
SELECT portfolio, vol_source, confidence, observations, exceptions, exception_rate,
    paper_coverage_lr, paper_coverage_verdict, paper_independence_lr, paper_independence_verdict,
    rate_low, rate_high, verdict, days, no_quote_share, is_inconclusive
FROM var_backtests
WHERE scope = 'paper_portfolios' AND breakdown = 'total' AND method = 'delta_gamma_theta'
ORDER BY portfolio, vol_source, confidence;

COMMENT ON VIEW paper_table_5 IS
    'Christoffersen''s tests of delta-gamma-theta VaR on the paper''s portfolios. One row per set, vol_source and confidence.';
COMMENT ON COLUMN paper_table_5.portfolio IS 'The set: its underlyings joined by +.';
COMMENT ON COLUMN paper_table_5.observations IS 'Portfolio-days with a known outcome.';
COMMENT ON COLUMN paper_table_5.exceptions IS 'Observations whose loss exceeded the VaR.';
COMMENT ON COLUMN paper_table_5.exception_rate IS 'exceptions / observations, a decimal.';
COMMENT ON COLUMN paper_table_5.paper_coverage_lr IS
    'The paper''s TNC, which takes observations as independent.';
COMMENT ON COLUMN paper_table_5.paper_coverage_verdict IS
    'rejected or not_rejected at the VaR''s own confidence.';
COMMENT ON COLUMN paper_table_5.paper_independence_lr IS
    'The paper''s TI; null where it prints IND.';
COMMENT ON COLUMN paper_table_5.paper_independence_verdict IS 'rejected, not_rejected or IND.';
COMMENT ON COLUMN paper_table_5.rate_low IS 'Lower end of the rate''s block-bootstrap interval.';
COMMENT ON COLUMN paper_table_5.rate_high IS 'Upper end of that interval.';
COMMENT ON COLUMN paper_table_5.verdict IS
    'From the interval: consistent, too_many, too_few or too_little_data.';
COMMENT ON COLUMN paper_table_5.is_inconclusive IS
    'True if there is no interval, or it holds both 1 - confidence and half or twice that.';
COMMENT ON COLUMN paper_table_5.days IS 'Distinct dates among the observations.';
COMMENT ON COLUMN paper_table_5.no_quote_share IS
    'Share of forecasts in which an option had no quote the next session, a decimal.';

CREATE OR REPLACE VIEW paper_table_6 AS
SELECT underlying, moneyness_bucket, vol_source, confidence,
    max(lopez_delta_gamma_theta) FILTER (WHERE maturity_bucket = '0-10') AS days_0_10,
    max(lopez_delta_gamma_theta) FILTER (WHERE maturity_bucket = '11-20') AS days_11_20,
    max(lopez_delta_gamma_theta) FILTER (WHERE maturity_bucket = '21-40') AS days_21_40,
    max(lopez_delta_gamma_theta) FILTER (WHERE maturity_bucket = '41+') AS days_41_plus,
    sum(observations)::BIGINT AS observations
FROM internal.paper_option_scores
WHERE maturity_bucket <> 'all'
GROUP BY underlying, moneyness_bucket, vol_source, confidence
ORDER BY confidence, vol_source, underlying, moneyness_bucket = 'itm', moneyness_bucket DESC;

COMMENT ON VIEW paper_table_6 IS
    'Lopez scores of delta-gamma-theta VaR on the chosen calls, each on its own. One row per underlying, moneyness, vol_source and confidence; the paper prints 0.95.';
COMMENT ON COLUMN paper_table_6.days_0_10 IS
    'Mean Lopez score at 0-10 business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_6.days_11_20 IS
    'Mean Lopez score at 11-20 business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_6.days_21_40 IS
    'Mean Lopez score at 21-40 business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_6.days_41_plus IS
    'Mean Lopez score at 41+ business days to expiry, in fractions of price.';
COMMENT ON COLUMN paper_table_6.observations IS
    'Option-days with a known outcome, at all maturities.';

CREATE OR REPLACE VIEW paper_difference_of_means AS
SELECT underlying, moneyness_bucket, vol_source, confidence, observations, days,
    lopez_delta_gamma, lopez_delta_gamma_theta,
    two_sample_t, two_sample_p_value, paired_t, paired_p_value
FROM internal.paper_option_scores
WHERE maturity_bucket = 'all'
ORDER BY confidence, vol_source, underlying, moneyness_bucket = 'itm', moneyness_bucket DESC;

COMMENT ON VIEW paper_difference_of_means IS
    'Whether theta changes the mean Lopez score of the chosen calls. One row per underlying, moneyness, vol_source and confidence.';
COMMENT ON COLUMN paper_difference_of_means.underlying IS
    'The calls'' underlying, or all for the row that pools them.';
COMMENT ON COLUMN paper_difference_of_means.observations IS 'Option-days with a known outcome.';
COMMENT ON COLUMN paper_difference_of_means.days IS 'Distinct dates among the observations.';
COMMENT ON COLUMN paper_difference_of_means.lopez_delta_gamma IS
    'Mean Lopez score without theta, in fractions of price.';
COMMENT ON COLUMN paper_difference_of_means.lopez_delta_gamma_theta IS
    'Mean Lopez score with theta, in fractions of price.';
COMMENT ON COLUMN paper_difference_of_means.two_sample_t IS
    'Textbook t of the difference, taking all scores as independent; negative if theta scores better.';
COMMENT ON COLUMN paper_difference_of_means.two_sample_p_value IS 'Its two-sided p-value.';
COMMENT ON COLUMN paper_difference_of_means.paired_t IS
    't of the paired differences, with a standard error clustered by date; null if they are all equal.';
COMMENT ON COLUMN paper_difference_of_means.paired_p_value IS 'Its two-sided p-value.';
