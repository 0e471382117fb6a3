-- The market-risk fields of CVM's monthly profile on $date, in percent of net assets.
WITH scenarios AS (FROM portfolio_scenarios WHERE date = $date), amounts AS (
    SELECT portfolio, 'PR_VAR_CARTEIRA' AS field, var AS amount, NULL AS scenario, status
    FROM portfolio_horizon_var WHERE date = $date AND horizon_days = 21 AND confidence = 0.95
    UNION ALL SELECT portfolio, 'PR_VARIACAO_DIARIA_COTA_ESTRESSE', min(pnl),
        arg_min(scenario, pnl), arg_min(status, pnl)
    FROM scenarios WHERE NOT list_contains($sensitivities, scenario) GROUP BY portfolio
    UNION ALL SELECT portfolio, field, pnl, definition, status
    FROM scenarios JOIN (VALUES
        ('cvm_rates', 'PR_VARIACAO_DIARIA_PL_TAXA_ANUAL'),
        ('cvm_dollar', 'PR_VARIACAO_DIARIA_PL_TAXA_CAMBIO'),
        ('cvm_ibovespa', 'PR_VARIACAO_DIARIA_PL_IBOVESPA')
    ) AS named (scenario, field) USING (scenario)
)
SELECT portfolio, field, 100 * amount / net_assets AS percent, amount, net_assets, scenario,
    CASE WHEN amount IS NULL THEN 'not_computed' WHEN net_assets IS NULL THEN 'no_net_assets'
        ELSE status END AS status
FROM (FROM portfolio_net_assets WHERE date = $date)
CROSS JOIN (SELECT unnest($fields) AS field, generate_subscripts($fields, 1) AS place)
LEFT JOIN amounts USING (portfolio, field)
ORDER BY portfolio, place
