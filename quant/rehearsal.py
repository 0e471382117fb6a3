"""Tiny synthetic calculations that make numba compile, and cache, the slowest kernels."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.backtest.bootstrap import block_weights, rate_interval
from gregas.quant.esscher import price_chain
from gregas.quant.markets import B3
from gregas.quant.surface.evidence import daily_evidence
from gregas.quant.surface.fitting import fit_surfaces

_DAY, _EXPIRY, _NAME = dt.date(2024, 1, 2), dt.date(2024, 2, 16), "AAAA3"


def rehearse() -> None:
    """In the order in which a run needs them."""
    price_chain([-0.01, 0.0, 0.02], 5, True, 1.0, 1.0, years=0.02, rate=0.1)
    _fit_a_surface()
    counts = np.ones((1, 2), np.int64)
    rate_interval(counts, counts, counts[:, 0], block_weights(_NAME, 2, 9), 0.05)


def _fit_a_surface() -> None:
    day = pl.DataFrame({"underlying": _NAME, "date": _DAY})
    unknown = pl.lit(None, pl.Float64)
    quotes = day.join(pl.DataFrame({"strike": [9.0, 11.0], "close": [1.2, 0.2]}), how="cross")
    quotes = quotes.with_columns(
        **dict.fromkeys(("bid", "ask", "underlying_price"), unknown),
        **dict.fromkeys(("trades", "quantity"), pl.lit(100, pl.Int64)),
        ticker=pl.format("AAAAB{}", "strike"),
        expiry=_EXPIRY,
        type=pl.lit("call"),
        style=pl.lit("european"),
    )
    prices = day.select(
        "date", ticker="underlying", close=10.0, log_return=0.0, return_status=pl.lit("ok")
    )
    vols = day.with_columns(vol=0.3, status=pl.lit("ok"))
    futures = day.with_columns(expiry=_EXPIRY, settlement=unknown).clear()
    vertices = day.select("date", curve=pl.lit("CDI"), business_days=1, rate=0.1)
    evidence = daily_evidence(day, quotes, prices, vols, futures, vertices, B3)
    fit_surfaces(day, evidence, quotes, futures, vertices, B3)
