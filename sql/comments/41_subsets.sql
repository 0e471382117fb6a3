COMMENT ON TABLE volatility_regimes IS
    'One row per underlying and session with a price: how turbulent it was, by what was known at that close.';
COMMENT ON COLUMN volatility_regimes.realised_vol IS
    'Root mean square of the last 21 sessions'' adjusted log returns, annual decimal; null with fewer than 15.';
COMMENT ON COLUMN volatility_regimes.vol_rank IS
    'Share of the 504 sessions before with a lower realised_vol, from 0 to 1; null with fewer than 126.';
COMMENT ON COLUMN volatility_regimes.regime IS
    'calm, normal or turbulent: the thirds of vol_rank. unknown without a rank.';

COMMENT ON TABLE option_marked_pnl IS
    'One row per option contract and date with a VaR: its outcome on the next session''s surface, whether or not it traded.';
COMMENT ON COLUMN option_marked_pnl.status IS
    'ok, or why there is no marked_pnl: pending, no_surface, possible_split, unknown_event or no_strike (a dividend took all of it).';
COMMENT ON COLUMN option_marked_pnl.marked_pnl IS 'P&L of one long contract, money per unit of the underlying: its price times the relative change of its mark, or its payoff less its price at expiry.';

COMMENT ON TABLE var_backtests_by_regime IS
    'One row per underlying or portfolio, regime, side, method, vol_source, confidence and horizon. The regimes add up to the total row of var_backtests.';
COMMENT ON COLUMN var_backtests_by_regime.scope IS
    'options (single options on one underlying) or portfolio (one of your books).';
COMMENT ON COLUMN var_backtests_by_regime.underlying IS
    'The options'' underlying; null for a portfolio.';
COMMENT ON COLUMN var_backtests_by_regime.portfolio IS 'The book''s name; null for options.';
COMMENT ON COLUMN var_backtests_by_regime.regime IS
    'calm, normal, turbulent or unknown: volatility_regimes on the forecast''s date. A book takes that of the underlying in which it has the largest notional.';
COMMENT ON COLUMN var_backtests_by_regime.side IS
    'long or short; all for a book, which is tested as held.';
COMMENT ON COLUMN var_backtests_by_regime.horizon_days IS
    'Sessions that a forecast covers. Above 1, only non-overlapping forecasts are used.';
COMMENT ON COLUMN var_backtests_by_regime.days IS 'Distinct dates among the observations.';
COMMENT ON COLUMN var_backtests_by_regime.first_date IS 'Forecast date of the first observation.';
COMMENT ON COLUMN var_backtests_by_regime.last_date IS 'Forecast date of the last observation.';
COMMENT ON COLUMN var_backtests_by_regime.rate_low IS
    'Lower end of the exception rate''s interval, as in var_backtests.';
COMMENT ON COLUMN var_backtests_by_regime.rate_high IS
    'Upper end of the exception rate''s interval.';
COMMENT ON COLUMN var_backtests_by_regime.observations IS 'Forecasts whose outcome is known.';
COMMENT ON COLUMN var_backtests_by_regime.exceptions IS
    'Observations whose loss exceeded the VaR.';
COMMENT ON COLUMN var_backtests_by_regime.exception_rate IS
    'exceptions / observations, a decimal. A correct VaR gives 1 - confidence.';
COMMENT ON COLUMN var_backtests_by_regime.verdict IS
    'consistent, too_many, too_few or too_little_data, as in var_backtests.';
COMMENT ON COLUMN var_backtests_by_regime.is_inconclusive IS
    'True if there is no interval, or it holds both 1 - confidence and half or twice that.';

COMMENT ON TABLE var_backtests_marked IS
    'One row per underlying, outcomes, side, method, vol_source and confidence: single options'' backtests, with those that did not trade the next day marked on the surface. The outcomes overlap: choose one before adding rows up.';
COMMENT ON COLUMN var_backtests_marked.outcomes IS
    'traded (as in var_backtests), marked (no next-day trade, so from option_marked_pnl), all (those two together) or control (the traded ones, marked too: its gap to traded is the bias of marking).';
COMMENT ON COLUMN var_backtests_marked.untested IS
    'Forecasts of this row''s kind that have no such outcome; pending ones are left out.';
COMMENT ON COLUMN var_backtests_marked.days IS 'Distinct dates among the observations.';
COMMENT ON COLUMN var_backtests_marked.first_date IS 'Forecast date of the first observation.';
COMMENT ON COLUMN var_backtests_marked.last_date IS 'Forecast date of the last observation.';
COMMENT ON COLUMN var_backtests_marked.rate_low IS
    'Lower end of the exception rate''s interval, as in var_backtests.';
COMMENT ON COLUMN var_backtests_marked.rate_high IS 'Upper end of the exception rate''s interval.';
COMMENT ON COLUMN var_backtests_marked.observations IS 'Forecasts whose outcome is known.';
COMMENT ON COLUMN var_backtests_marked.exceptions IS 'Observations whose loss exceeded the VaR.';
COMMENT ON COLUMN var_backtests_marked.exception_rate IS
    'exceptions / observations, a decimal. A correct VaR gives 1 - confidence.';
COMMENT ON COLUMN var_backtests_marked.verdict IS
    'consistent, too_many, too_few or too_little_data, as in var_backtests.';
COMMENT ON COLUMN var_backtests_marked.is_inconclusive IS
    'True if there is no interval, or it holds both 1 - confidence and half or twice that.';
