"""Everything that makes scenarios. Each is a `Shocks`, and knows of no product or portfolio.

`past` is history as it was, `rescaled` is history at today's volatility, and `stated` has the
stress grid, shifts of the curves and the published methods' moves.
"""

from gregas.quant.shocks.contract import Exposure, Move, Shocks

__all__ = ["Exposure", "Move", "Shocks"]
