"""Pure calculations on polars frames and numpy arrays: no files, database or network."""

from gregas.quant._released import MOVED, RENAMED
from gregas.quant.support import kernel_cache as kernel_cache  # a released name
from gregas.quant.support.moved_modules import MovedModules

__all__ = [
    "adjusted_returns",
    "backtest",
    "black_scholes",
    "calendars",
    "chain",
    "corporate_events",
    "curves",
    "esscher",
    "futures",
    "garch",
    "implied_vol",
    "inferred_events",
    "markets",
    "option_returns",
    "paper_portfolios",
    "rates",
    "strike_adjustments",
    "surface",
    "var",
]

MovedModules(__name__, MOVED, RENAMED).install()
