"""The eSSVI smiles at fixed times to expiry, which can be followed from day to day."""

import numpy as np
import polars as pl
import scipy

from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.support.arrays import Floats
from gregas.quant.surface.smile import Smile
from gregas.quant.surface.surface import smiles_at, with_status

TENORS = (21, 63, 126, 252)  # sessions
_WING_DELTA = 0.25
_STEPS = 30  # each cuts the error by about half, or more


def constant_maturities(surfaces: pl.DataFrame) -> pl.DataFrame:
    """date, underlying, business_days, atm_vol, put_25_vol, call_25_vol and status.

    `surfaces` holds vol_surfaces rows. The deltas are with respect to the forward.
    """
    days = surfaces.select("date", "underlying").unique().sort("date", "underlying")
    tenors = pl.DataFrame({"business_days": TENORS, "years": np.divide(TENORS, SESSIONS_PER_YEAR)})
    wanted = days.join(tenors, how="cross", maintain_order="left_right")
    smile = smiles_at(surfaces.drop("wings", strict=False), wanted)
    return with_status(wanted, surfaces).with_columns(
        atm_vol=smile.atm_vol,
        put_25_vol=_vol_at_delta(smile, 1 - _WING_DELTA),
        call_25_vol=_vol_at_delta(smile, _WING_DELTA),
    )


def _vol_at_delta(smile: Smile, call_delta: float) -> Floats:
    """N(d1) = delta where k = w / 2 - d1 sqrt(w), and w is itself the smile at k."""
    d1, variance = scipy.special.ndtri(call_delta), smile.theta
    for _ in range(_STEPS):
        variance = smile.total_variance(variance / 2 - d1 * np.sqrt(variance))
    return np.sqrt(variance / smile.years)
