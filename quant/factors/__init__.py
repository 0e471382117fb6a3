"""What moves a price: a spot, a volatility surface, a curve or a currency.

`snapshot` gives their levels on a date, and `history` their moves on each past session. A spot, a
surface and a currency are named by a ticker, and a curve as in curve_vertices or as in `curves`.
"""

from gregas.quant.factors.history import MarketHistory, PastRows
from gregas.quant.factors.snapshot import MarketData

__all__ = ["MarketData", "MarketHistory", "PastRows"]
