"""The VaR of single options: the delta-gamma formulas, repricing, scenarios and calibration.

`methods` lists every method, and `forecasts` runs those that reprice.
"""

from gregas.quant.var.delta_gamma import (
    EXCEPTION_MARGIN,
    METHODS,
    SIDES,
    VOL_SOURCES,
    adverse_move,
    option_var,
    published_var,
)

__all__ = [
    "EXCEPTION_MARGIN",
    "METHODS",
    "SIDES",
    "VOL_SOURCES",
    "adverse_move",
    "option_var",
    "published_var",
]
