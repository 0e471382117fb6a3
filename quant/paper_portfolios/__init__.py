"""The portfolios on which Barbedo, Araújo and Lemgruber (2003) tested their VaR."""

from gregas.quant.paper_portfolios.portfolios import (
    LEG,
    MIXED,
    VAR_COLUMNS,
    VARIANTS,
    portfolio_layout,
    sampled_options,
    tally_portfolios,
)

__all__ = [
    "LEG",
    "MIXED",
    "VARIANTS",
    "VAR_COLUMNS",
    "portfolio_layout",
    "sampled_options",
    "tally_portfolios",
]
