"""Volatility surfaces free of arbitrage: reading them, and pricing any strike and expiry.

Fitting is in `gregas.quant.surface.fitting`, which alone needs numba.
"""

from gregas.quant.surface.marks import mark_options
from gregas.quant.surface.smile import Smile, SurfaceGreeks
from gregas.quant.surface.surface import Surface, smiles_at

__all__ = ["Smile", "Surface", "SurfaceGreeks", "mark_options", "smiles_at"]
