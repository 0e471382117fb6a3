"""What a what-if holds, in the forms that the explorer shows and keeps."""

from typing import Any

import polars as pl
from polars.testing import assert_frame_equal

from gregas.quant.bonds import BONDS
from gregas.tasks.api.what_if.result import Risk

_HOLDING = ["portfolio", "ticker", "expiry"]


def forecast_at(risk: Risk, confidence: float) -> dict[str, Any] | None:
    """The calibrated VaR at that confidence or, if the settings lack it, at their highest."""
    rows = risk.var.filter(method="calibrated")
    rows = rows.sort(pl.col("confidence") == confidence, "confidence")
    return rows.row(-1, named=True) if rows.height else None


def with_var_parts(risk: Risk, confidence: float) -> pl.DataFrame:
    """The positions, each with its part of the calibrated VaR, the largest in size first."""
    parts = risk.contributions.filter(method="calibrated", confidence=confidence)
    rows = risk.positions.join(parts[*_HOLDING, "var"], _HOLDING, "left", nulls_equal=True)
    return rows.sort(-pl.col("var").abs(), "ticker", nulls_last=True)


def quantities_of(risk: Risk) -> dict[str, float]:
    """One portfolio's quantities by ticker. They lack whatever else its file stated."""
    ticker = pl.col("ticker")
    maturity = pl.when(ticker.is_in(BONDS)).then(pl.col("expiry").cast(pl.String))
    name = pl.concat_str(ticker, maturity, separator=" ", ignore_nulls=True)
    return dict(risk.positions.select(name, "quantity").rows())


def has_same_figures(one: Risk, other: Risk) -> bool:
    """Whether they agree on value, Greeks, VaR, stress, limits and net assets."""
    try:
        for name in ("values", "var", "stress", "limits", "shares"):
            assert_frame_equal(getattr(one, name), getattr(other, name), rel_tol=1e-9)
    except AssertionError:
        return False
    return True
