"""The portfolios on which Barbedo, Araújo and Lemgruber (2003) tested their VaR.

`selection` chooses the calls, `portfolios` combines them and tallies the exceptions, and `scores`
compares delta-gamma VaR with and without theta on the calls alone. `progress` lets both go on
from an earlier month.
"""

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
