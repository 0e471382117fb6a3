-- Greeks, GARCH and the single-option VaR.

CREATE TABLE option_analytics (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    style VARCHAR,
    strike DOUBLE NOT NULL,
    price DOUBLE,
    price_source VARCHAR,
    bid DOUBLE,
    ask DOUBLE,
    trades BIGINT,
    quantity BIGINT,
    quote_status VARCHAR NOT NULL, -- ok, thin, stale, not_traded
    spot DOUBLE,
    business_days BIGINT NOT NULL,
    years DOUBLE NOT NULL,
    curve VARCHAR,
    rate DOUBLE, -- compounded once a year: the continuous rate is ln(1 + rate)
    dividend_yield DOUBLE, -- continuous
    yield_source VARCHAR,
    moneyness DOUBLE, -- spot / present value of strike, for calls and puts alike
    implied_vol DOUBLE,
    iv_status VARCHAR NOT NULL, -- ok, or why implied_vol is null
    delta DOUBLE,
    gamma DOUBLE,
    vega DOUBLE,
    theta DOUBLE,
    is_american_put BOOLEAN,
    var_status VARCHAR NOT NULL -- eligible, or why the option has no VaR
);

CREATE TABLE garch_fits (
    underlying VARCHAR NOT NULL,
    fit_date DATE NOT NULL, -- first session of the month served
    model VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    is_selected BOOLEAN NOT NULL,
    selection VARCHAR,
    observations BIGINT NOT NULL,
    last_return_date DATE,
    scale DOUBLE,
    log_likelihood DOUBLE,
    aic DOUBLE,
    bic DOUBLE,
    mu DOUBLE,
    omega DOUBLE,
    alpha DOUBLE,
    gamma DOUBLE,
    beta DOUBLE,
    mu_p_value DOUBLE,
    omega_p_value DOUBLE,
    alpha_p_value DOUBLE,
    gamma_p_value DOUBLE,
    beta_p_value DOUBLE,
    next_variance DOUBLE
);

CREATE TABLE garch_vols (
    date DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    vol DOUBLE, -- annual, for the next session
    status VARCHAR NOT NULL,
    model VARCHAR,
    fit_date DATE,
    standardised_return DOUBLE -- the day's log return over the daily volatility forecast for it
);

-- The eligible options with their outcomes. pnl is known one session later.
CREATE TABLE internal.var_sample (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    strike DOUBLE NOT NULL,
    price DOUBLE NOT NULL,
    spot DOUBLE NOT NULL,
    trades BIGINT,
    business_days BIGINT NOT NULL,
    years DOUBLE NOT NULL,
    rate DOUBLE NOT NULL,
    dividend_yield DOUBLE NOT NULL,
    implied_vol DOUBLE NOT NULL,
    garch_vol DOUBLE,
    moneyness_bucket VARCHAR NOT NULL, -- otm, atm, itm
    maturity_bucket VARCHAR NOT NULL, -- 0-10, 11-20, 21-40, 41+
    pnl DOUBLE, -- of a long position
    pnl_status VARCHAR NOT NULL -- ok, no_quote, possible_split, pending
);

-- Wide tables behind the option_var view: one row per option, date and confidence, and one
-- column per method__vol_source__side. pnl is that of the long position.
CREATE TABLE internal.published_var (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    underlying VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    moneyness_bucket VARCHAR NOT NULL,
    maturity_bucket VARCHAR NOT NULL,
    price DOUBLE NOT NULL,
    pnl DOUBLE,
    pnl_status VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    delta__implied__long DOUBLE,
    delta__implied__short DOUBLE,
    delta_gamma__implied__long DOUBLE,
    delta_gamma__implied__short DOUBLE,
    delta_gamma_theta__implied__long DOUBLE,
    delta_gamma_theta__implied__short DOUBLE,
    delta__garch__long DOUBLE,
    delta__garch__short DOUBLE,
    delta_gamma__garch__long DOUBLE,
    delta_gamma__garch__short DOUBLE,
    delta_gamma_theta__garch__long DOUBLE,
    delta_gamma_theta__garch__short DOUBLE,
    implied_falls BOOLEAN, -- the long delta-gamma VaR is below that of the next lower confidence
    garch_falls BOOLEAN
);
