COMMENT ON TABLE var_backtests IS
    'One row per thing tested (scope, underlying or portfolio, breakdown and its labels), side, method, vol_source, confidence and horizon. Every breakdown covers the same forecasts: choose one before adding rows up.';
COMMENT ON COLUMN var_backtests.scope IS
    'options (single options on one underlying), portfolio (one of your books) or paper_portfolios (all the paper''s portfolios on a set of underlyings).';
COMMENT ON COLUMN var_backtests.underlying IS 'The options'' underlying; null in the other scopes.';
COMMENT ON COLUMN var_backtests.portfolio IS
    'The book''s name, or the set''s underlyings joined by +; null for options.';
COMMENT ON COLUMN var_backtests.breakdown IS
    'Which labels split the forecasts: total (none), type, moneyness, type_moneyness, type_maturity or type_moneyness_maturity.';
COMMENT ON COLUMN var_backtests.type IS 'call, put, or all where pooled over.';
COMMENT ON COLUMN var_backtests.side IS 'long or short; all for a book, which is tested as held.';
COMMENT ON COLUMN var_backtests.moneyness_bucket IS
    'otm, atm, itm on the forecast''s date; all where pooled over; mixed for a paper portfolio whose options differ.';
COMMENT ON COLUMN var_backtests.maturity_bucket IS
    'Business days to expiry on the forecast''s date: 0-10, 11-20, 21-40, 41+; all where pooled over.';
COMMENT ON COLUMN var_backtests.observations IS 'Forecasts whose outcome is known.';
COMMENT ON COLUMN var_backtests.exceptions IS 'Observations whose loss exceeded the VaR.';
COMMENT ON COLUMN var_backtests.exception_rate IS
    'exceptions / observations, a decimal. A correct VaR gives 1 - confidence.';
COMMENT ON COLUMN var_backtests.rate_low IS
    'Lower end of the exception rate''s interval (95% by default): a block bootstrap over dates if pooled, else Clopper-Pearson.';
COMMENT ON COLUMN var_backtests.rate_high IS 'Upper end of the exception rate''s interval.';
COMMENT ON COLUMN var_backtests.verdict IS
    'consistent if the interval holds 1 - confidence, else too_many or too_few (exceptions); too_little_data without an interval. consistent is a pass only if is_inconclusive is false.';
COMMENT ON COLUMN var_backtests.is_inconclusive IS
    'True if there is no interval, or it holds both 1 - confidence and half or twice that: the test cannot tell a right VaR from a wrong one.';
COMMENT ON COLUMN var_backtests.traffic_light IS
    'green, yellow or red; warns of too many exceptions only, so green is no pass where is_inconclusive. Single series: Basel''s zone on basel_observations. Pooled: yellow if rate_low is above 1 - confidence, red if above 1.5 times that.';
COMMENT ON COLUMN var_backtests.no_quote_share IS
    'no_quote / (observations + no_quote), a decimal. The larger it is, the more their absence can bias the row.';
COMMENT ON COLUMN var_backtests.is_pooled IS
    'True if several positions share a date, so that observations are not independent.';
COMMENT ON COLUMN var_backtests.horizon_days IS
    'Sessions that a forecast covers. Above 1, only non-overlapping forecasts are used.';
COMMENT ON COLUMN var_backtests.days IS 'Distinct dates among the observations.';
COMMENT ON COLUMN var_backtests.first_date IS 'Forecast date of the first observation.';
COMMENT ON COLUMN var_backtests.last_date IS 'Forecast date of the last observation.';
COMMENT ON COLUMN var_backtests.forecasts IS 'observations + no_quote + pending.';
COMMENT ON COLUMN var_backtests.no_quote IS
    'Forecasts left untested because the position had no quote the next session.';
COMMENT ON COLUMN var_backtests.pending IS 'Forecasts whose outcome is not loaded yet.';
COMMENT ON COLUMN var_backtests.negative_var_share IS
    'Share of forecasts with a VaR below zero, a decimal.';
COMMENT ON COLUMN var_backtests.falling_var_share IS
    'Share of forecasts with a VaR below that of the next lower confidence, a decimal.';
COMMENT ON COLUMN var_backtests.lopez_score IS
    'Mean of 1 + (loss - VaR)^2 on exceptions and 0 otherwise, in fractions of the position''s value. It always favours a higher VaR.';
COMMENT ON COLUMN var_backtests.quantile_loss IS
    'Mean pinball loss, as a fraction of the position''s value. Lower is better, and the true quantile minimises it.';
COMMENT ON COLUMN var_backtests.common_observations IS
    'Observations for which every method and vol_source in use has a forecast.';
COMMENT ON COLUMN var_backtests.common_quantile_loss IS 'quantile_loss on the common observations.';
COMMENT ON COLUMN var_backtests.method_rank IS
    'Rank by common_quantile_loss among the rows that differ only in method and vol_source; 1 is best. Not a test of significance.';
COMMENT ON COLUMN var_backtests.kupiec_lr IS
    'Likelihood ratio of Kupiec''s proportion of failures. Single series only.';
COMMENT ON COLUMN var_backtests.kupiec_p_value IS 'Its exact binomial p-value.';
COMMENT ON COLUMN var_backtests.independence_lr IS
    'Likelihood ratio of Christoffersen''s independence test. Single series only.';
COMMENT ON COLUMN var_backtests.independence_p_value IS
    'Its exact p-value, given the number of exceptions.';
COMMENT ON COLUMN var_backtests.conditional_coverage_lr IS
    'kupiec_lr + independence_lr. Single series only.';
COMMENT ON COLUMN var_backtests.conditional_coverage_p_value IS 'Its exact p-value.';
COMMENT ON COLUMN var_backtests.time_between_failures_lr IS
    'Haas''s likelihood ratio of the waits between exceptions. Single series only, with an exception.';
COMMENT ON COLUMN var_backtests.time_between_failures_p_value IS
    'Its p-value among 9,999 simulated correct series of the same length.';
COMMENT ON COLUMN var_backtests.shortfall_ratio IS
    'Realised over forecast loss beyond the VaR; 1 if VaR and expected shortfall are right. Single series only.';
COMMENT ON COLUMN var_backtests.shortfall_p_value IS
    'Probability of so high a ratio, taking losses beyond the VaR as exponential.';
COMMENT ON COLUMN var_backtests.basel_observations IS
    'The latest observations, at most 250 by default, behind the traffic light. Single series only.';
COMMENT ON COLUMN var_backtests.basel_exceptions IS 'Exceptions among basel_observations.';
COMMENT ON COLUMN var_backtests.paper_coverage_lr IS
    'The paper''s unconditional statistic (TNC). It takes observations as independent, which pooled ones are not.';
COMMENT ON COLUMN var_backtests.paper_coverage_p_value IS
    'Its chi-square p-value. Far too small on pooled rows: use verdict.';
COMMENT ON COLUMN var_backtests.paper_coverage_verdict IS
    'rejected or not_rejected at the VaR''s own confidence, as in the paper.';
COMMENT ON COLUMN var_backtests.paper_independence_lr IS
    'The paper''s independence statistic (TI), over each position''s consecutive sessions. Null where it prints IND.';
COMMENT ON COLUMN var_backtests.paper_independence_p_value IS
    'Its chi-square p-value. Not valid on pooled rows.';
COMMENT ON COLUMN var_backtests.paper_independence_verdict IS
    'rejected or not_rejected at the VaR''s own confidence; IND if no two exceptions are consecutive.';
