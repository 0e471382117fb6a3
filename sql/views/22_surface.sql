COMMENT ON TABLE vol_surfaces IS 'One row per date, underlying and expiry: an eSSVI smile and, on a liquid day, the wings that refine it. With wings, atm_vol, fit_error and the ssvi_ columns describe the smile before that refinement, and do not reproduce the marks. The smiles of one date and underlying admit no arbitrage. The expiries are those quoted in the last 21 sessions, and one a year away if none is that far.';
COMMENT ON COLUMN vol_surfaces.years IS 'Time to expiry in years: business days / 252 on B3, actual/365 in the US.';
COMMENT ON COLUMN vol_surfaces.forward IS 'Forward price of the underlying for the expiry, money or index points.';
COMMENT ON COLUMN vol_surfaces.discount IS 'Present value of 1 paid at expiry.';
COMMENT ON COLUMN vol_surfaces.forward_source IS 'futures, parity (the day''s calls against its puts), earlier_days (their yield), carry (spot / discount), or exercise_bound (raised until no American call is worth exercising or, on a share that is hard to borrow, until none is worth less than at an earlier expiry).';
COMMENT ON COLUMN vol_surfaces.atm_vol IS 'The eSSVI smile''s implied volatility at the forward, annual decimal.';
COMMENT ON COLUMN vol_surfaces.ssvi_theta IS 'The eSSVI smile''s total variance at the forward: atm_vol^2 x years. At k = ln(strike / forward) it is (theta + rho psi k + sqrt((psi k + rho theta)^2 + (1 - rho^2) theta^2)) / 2.';
COMMENT ON COLUMN vol_surfaces.ssvi_rho IS 'Tilt of the eSSVI smile, from -1 to 1; negative when low strikes are dearer.';
COMMENT ON COLUMN vol_surfaces.ssvi_psi IS 'Steepness of the eSSVI smile far from the money, total variance per unit of log strike.';
COMMENT ON COLUMN vol_surfaces.quotes_used IS 'Quotes of this expiry that told something of volatility and were not outliers.';
COMMENT ON COLUMN vol_surfaces.fit_error IS 'Weighted root mean square error of the eSSVI smile on the quotes used, in volatility, annual decimal; null with none.';
COMMENT ON COLUMN vol_surfaces.wings IS 'The fitted density that prices this expiry, packed as text for Surface and mark_options to read. Null, and the marks plain eSSVI, on a day with under 30 quotes used or with a total variance outside 0.00001 to 2.';
COMMENT ON COLUMN vol_surfaces.status IS 'ok (its own quotes decide it); thin (it also leans on other expiries and earlier days); interpolated or extrapolated (from the day''s other expiries); with no usable quote that day, carried (from earlier days), garch or historical (from returns), or assumed (with no returns either: a guess of 35%); with no smile, no_spot or no_rate.';

COMMENT ON TABLE option_marks IS 'One row per date, ticker and expiry, for every quote: its value and Greeks on the day''s surface. The Greeks hold mark_vol and the implied yield still.';
COMMENT ON COLUMN option_marks.forward IS 'Forward price of the underlying for the expiry, money or index points.';
COMMENT ON COLUMN option_marks.discount IS 'Present value of 1 paid at expiry.';
COMMENT ON COLUMN option_marks.mark IS 'Value at the close, money per unit of the underlying. An American option is worth at least its exercise value.';
COMMENT ON COLUMN option_marks.mark_vol IS 'The surface''s volatility at this strike and expiry, annual decimal; null on the day of expiry.';
COMMENT ON COLUMN option_marks.delta IS 'Change of mark per unit of spot.';
COMMENT ON COLUMN option_marks.gamma IS 'Change of delta per unit of spot.';
COMMENT ON COLUMN option_marks.vega IS 'Change of mark per 1.00 of volatility.';
COMMENT ON COLUMN option_marks.theta IS 'Change of mark per year.';
COMMENT ON COLUMN option_marks.rho IS 'Change of mark per 1.00 of the continuous rate.';
COMMENT ON COLUMN option_marks.status IS 'That of its expiry in vol_surfaces; or exercise_value (an American option held at it), expiring (the payoff at the close), or with no mark, expired or implausible_strike.';

CREATE OR REPLACE VIEW constant_maturity_vols AS
SELECT
    date, underlying, business_days, atm_vol, put_25_vol, call_25_vol,
    put_25_vol - call_25_vol AS skew_25,
    garch.vol AS garch_vol,
    atm_vol - garch.vol AS garch_premium,
    tenors.status
FROM internal.surface_tenors AS tenors
LEFT JOIN (SELECT date, underlying, vol FROM garch_vols WHERE status = 'ok') AS garch
    USING (date, underlying);

COMMENT ON VIEW constant_maturity_vols IS 'One row per date, underlying and fixed time to expiry: the level and skew of the eSSVI smiles, without their wings, beside GARCH.';
COMMENT ON COLUMN constant_maturity_vols.business_days IS '21, 63, 126 or 252: the time to expiry is this over 252, in years.';
COMMENT ON COLUMN constant_maturity_vols.atm_vol IS 'Implied volatility at the forward, annual decimal.';
COMMENT ON COLUMN constant_maturity_vols.put_25_vol IS 'Implied volatility of the put whose delta to the forward is -0.25, annual decimal.';
COMMENT ON COLUMN constant_maturity_vols.call_25_vol IS 'Implied volatility of the call whose delta to the forward is 0.25, annual decimal.';
COMMENT ON COLUMN constant_maturity_vols.skew_25 IS 'put_25_vol - call_25_vol, annual decimal.';
COMMENT ON COLUMN constant_maturity_vols.garch_vol IS 'GARCH forecast for the next session, annual decimal; null unless its status is ok.';
COMMENT ON COLUMN constant_maturity_vols.garch_premium IS 'atm_vol - garch_vol, annual decimal.';
COMMENT ON COLUMN constant_maturity_vols.status IS 'As in vol_surfaces. Between listed expiries it is interpolated, and beyond the last with quotes, extrapolated.';
