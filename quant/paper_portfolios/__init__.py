"""The portfolios on which Barbedo, Araújo and Lemgruber (2003) tested their VaR.

`selection` chooses the calls, `portfolios` combines them and tallies the exceptions, and `scores`
compares delta-gamma VaR with and without theta on the calls alone. `progress` lets both go on
from an earlier month.

The paper leaves some things open. Its maturity groups share their ends, and we put 10, 20 and 40
days in the shorter group. It does not say how portfolios form its sample, and we pool all
portfolio-days. It names no test of the difference of means, and we give the two-sample t and a
paired t. Unlike it, we centre EGARCH's size term, which changes only the constant.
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
