"""Where the released queries now live. Our own code uses the new names."""

MOVED = {
    "report/bid_ask": "underlying/esscher_bid_ask",
    "report/book": "stored_portfolio/var_history",
    "report/book_methods": "stored_portfolio/var_by_method",
    "report/breaches": "market/option_exceptions",
    "report/chain": "underlying/chain",
    "report/checks": "quality/failed_input_checks",
    "report/expiries": "underlying/expiries",
    "report/exposures": "stored_portfolio/exposures",
    "report/market": "market/underlyings",
    "report/option_subsets": "underlying/backtest_subsets",
    "report/positions": "stored_portfolio/positions",
    "report/quarantine": "quality/quarantine",
    "report/result_checks": "quality/failed_result_checks",
    "report/returns": "underlying/weekly_returns",
    "report/rolled_call": "underlying/rolled_call",
    "report/smile": "underlying/esscher_prices",
    "report/smile_quotes": "underlying/smile_quotes",
    "report/volatility": "underlying/volatility_history",
}
