"""Tiny synthetic calculations that make numba compile, and cache, the kernels."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.backtest.bootstrap import block_weights, rate_interval
from gregas.quant.backtest.subsets import Circumstances, SubsetTally
from gregas.quant.backtest.tally import Forecasts, Layout, Tally
from gregas.quant.esscher import price_chain
from gregas.quant.garch.likelihood import Likelihood
from gregas.quant.implied_vol import implied_vol
from gregas.quant.markets import B3
from gregas.quant.surface.evidence import daily_evidence
from gregas.quant.surface.fitting import fit_surfaces
from gregas.quant.surface.wing_fit import LIQUID_QUOTES
from gregas.quant.var.calibrated import with_reference_vols
from gregas.quant.var.forecasts import ModelRules, calibrated_thresholds, forecast_errors, model_var
from gregas.quant.var.methods import variants

_DAY, _EXPIRY, _NAME = dt.date(2024, 1, 2), dt.date(2024, 2, 16), "AAAA3"
_RETURNS = [-0.01, 0.0, 0.02]
_LEVELS = (0.99,)


def rehearse() -> None:
    """In the order in which a run needs them."""
    implied_vol(True, 1.0, 10.0, 10.0, 0.1, 0.1)
    Likelihood("garch", np.array(_RETURNS), 1.0).p_values(np.full(4, 0.1))
    _fit_a_surface()
    _forecast_an_option()
    price_chain(_RETURNS, 5, True, 1.0, 1.0, years=0.02, rate=0.1)
    _backtest_a_forecast()


def _fit_a_surface() -> None:
    day = pl.DataFrame({"underlying": _NAME, "date": _DAY})
    unknown = pl.lit(None, pl.Float64)
    strikes = np.linspace(9.0, 11.0, 2 * LIQUID_QUOTES)  # enough for wings
    chain = {"strike": strikes, "close": black_scholes.price(True, 10, strikes, 0.12, 0.1, 0, 0.3)}
    quotes = day.join(pl.DataFrame(chain), how="cross")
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


def _forecast_an_option() -> None:
    option = pl.DataFrame({"underlying": _NAME, "date": _DAY, "expiry": _EXPIRY}).with_columns(
        **dict.fromkeys(("strike", "spot"), 10.0),
        **dict.fromkeys(("price", "years", "rate", "dividend_yield", "pnl"), 0.1),
        **dict.fromkeys(("implied_vol", "garch_vol"), 0.3),
        ticker=pl.lit("AAAAB10"),
        type=pl.lit("call"),
    )
    sample = with_reference_vols(option, B3)
    errors = forecast_errors(sample, B3, 0.01)
    thresholds = calibrated_thresholds(sample, errors, B3, _LEVELS, 1)
    factors = option.select("date", "underlying", standardised_return=1.0, implied_vol_change=0.0)
    model_var(sample, factors, thresholds, B3, ModelRules(_LEVELS, 1, 1, 0.01))


def _backtest_a_forecast() -> None:
    layout = Layout(_LEVELS, tuple(variants("model")), {"type": ("call",)}, {"total": ()})
    zero, one = np.zeros(1, np.int64), np.ones(1)
    forecasts = Forecasts(
        zero + 1, zero, zero, zero, zero, one, one, one < 0, np.ones((1, len(layout.variants)))
    )
    Tally.empty(layout).add(forecasts, layout)
    SubsetTally.empty(layout).add(forecasts, Circumstances(zero, one), layout)
    counts = np.ones((1, 2), np.int64)
    rate_interval(counts, counts, counts[:, 0], block_weights(_NAME, 2, 9), 0.05)
