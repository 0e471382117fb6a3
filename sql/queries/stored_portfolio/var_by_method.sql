-- One portfolio's VaR on one date by every method, each with its backtest.
SELECT method, vol_source, var, expected_shortfall, status, caveats, observations, exceptions,
    exception_rate, verdict, is_inconclusive, kupiec_p_value, independence_p_value, traffic_light
FROM portfolio_var
LEFT JOIN (FROM var_backtests WHERE scope = 'portfolio' AND breakdown = 'total')
    USING (portfolio, method, vol_source, confidence, horizon_days)
WHERE date = $date AND portfolio = $name AND confidence = $confidence
