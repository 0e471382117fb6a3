"""From portfolio_positions to every method's forecast, its parts and the stress grid."""

import datetime as dt
import itertools
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant._released_functions import joint_scenarios
from gregas.quant._released_portfolio import methods
from gregas.quant._released_portfolio.repricing import Legs, stress_gains
from gregas.quant._released_portfolio.valuation import PNL_STATUSES, STATUSES, UNPRICED
from gregas.quant.factors.snapshot import CONTRACT
from gregas.quant.markets import Market
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.support.session_windows import runs
from gregas.quant.var.methods import (
    CALIBRATED,
    FILTERED_HISTORICAL,
    FULL_REVALUATION,
    method_sources,
)
from gregas.quant.var.scenarios import Scenarios

PORTFOLIO_DAY = ["portfolio", "date"]
VARIANTS = method_sources()


class RiskRules(NamedTuple):
    confidences: tuple[float, ...]
    horizon: int = 1
    window: int = 500
    min_scenarios: int = 100
    tick: float = 0.01


class RiskForecasts(NamedTuple):
    """Both frames have method, vol_source, confidence, var and expected_shortfall."""

    portfolios: pl.DataFrame  # by portfolio and date, with status, value and P&L
    contributions: pl.DataFrame  # by portfolio, date, ticker and expiry; they add up to the above


class _Losses(NamedTuple):
    """Arrays of forecasts, as `_forecast_labels` lists them, by positions or portfolio days."""

    var: Floats
    expected_shortfall: Floats


def forecast_risk(
    positions: pl.DataFrame, factors: pl.DataFrame, market: Market, rules: RiskRules
) -> RiskForecasts:
    """Every method's forecast and each position's part in it, with `calibrated` not yet corrected.

    Args:
        positions: Rows of portfolio_positions, sorted by `valuation.POSITION_ORDER`.
        factors: Rows of risk_factors for their underlyings, over `rules.window` sessions.
    """
    days = _portfolio_days(positions)
    legs = Legs.of(positions, market, rules.horizon)
    names, is_live = (
        positions["underlying"].to_numpy(),
        (positions["status"] != "expired").to_numpy(),
    )
    factors = factors.sort("date", "underlying")
    labels = _forecast_labels(rules.confidences)
    parts = _Losses(*(np.zeros((labels.height, positions.height)) for _ in _Losses._fields))
    notes = np.full((labels.height, days.height), "ok", dtype=object)
    for day, (date, start, stop, status) in enumerate(
        days.select("date", "start", "stop", "status").iter_rows()
    ):
        live = start + np.flatnonzero(is_live[start:stop])
        if status in UNPRICED:
            parts.var[:, start:stop] = parts.expected_shortfall[:, start:stop] = np.nan
        elif live.size:
            own = legs.take(live)
            underlyings, codes = np.unique(names[live], return_inverse=True)
            with_options = set(names[live][own.is_option])
            scenarios = _scenarios(factors, list(underlyings), with_options, date, market, rules)
            found, notes[:, day] = _forecast_day(own, codes, scenarios, rules)
            parts.var[:, live], parts.expected_shortfall[:, live] = found

    totals = _Losses(*(_sum_by_day(each, days) for each in parts))
    # One position's part means nothing while another's is missing.
    for part, total in zip(parts, totals, strict=True):
        part[np.isnan(np.repeat(total, days["positions"].to_numpy(), axis=-1))] = np.nan
    note, own_status = pl.col("note"), pl.col("status")
    is_explained = own_status.is_in(UNPRICED) | ((own_status != "ok") & pl.col("var").is_not_null())
    rows = _as_rows(labels, days, totals).with_columns(
        note=pl.Series(notes.ravel().tolist(), dtype=pl.String)
    )
    return RiskForecasts(
        rows.with_columns(status=pl.when(is_explained).then(own_status).otherwise(note)),
        _as_rows(labels, positions.select(*PORTFOLIO_DAY, *CONTRACT), parts),
    )


def stress_grid(
    positions: pl.DataFrame,
    market: Market,
    spot_shocks: tuple[float, ...],
    vol_shocks: tuple[float, ...],
) -> pl.DataFrame:
    """The rows of portfolio_stress: no time passes, and every underlying is shocked alike."""
    days, legs = runs(positions, *PORTFOLIO_DAY), Legs.of(positions, market, 0)
    is_live = (positions["status"] != "expired").to_numpy()
    return pl.concat(
        days.select(
            *PORTFOLIO_DAY,
            spot_shock=pl.lit(spot, pl.Float64),
            vol_shock=pl.lit(vol, pl.Float64),
            pnl=pl.Series(
                _sum_by_day(np.where(is_live, stress_gains(legs, spot, vol), 0.0), days),
                nan_to_null=True,
            ),
        )
        for spot, vol in itertools.product(spot_shocks, vol_shocks)
    )


def _sum_by_day(values: Floats, days: pl.DataFrame) -> Floats:
    """Sums by day over the last axis: NaN if any part is, and the same in any batch."""
    return np.add.reduceat(values, days["start"].to_numpy(), axis=-1)


def _portfolio_days(positions: pl.DataFrame) -> pl.DataFrame:
    def worst(name: str, ranked: tuple[str, ...]) -> pl.Expr:
        return pl.col(name).cast(pl.Enum(ranked)).sort().first().cast(pl.String)

    days = positions.group_by(PORTFOLIO_DAY, maintain_order=True).agg(
        worst("status", STATUSES),
        worst("pnl_status", PNL_STATUSES),
        pl.col("horizon_days").first(),
        positions=pl.len().cast(pl.Int64),
        marked_to_model=pl.col("is_marked_to_model").sum().cast(pl.Int64),
    )
    days = days.hstack(runs(positions, *PORTFOLIO_DAY).select("start", "stop"))
    is_bounded = (pl.col("quantity") > 0) & (pl.col("type") != "future")
    summed = positions.select(
        *("value", "gross_value", "pnl"),
        largest_loss=pl.when(pl.col("status") == "expired")
        .then(0.0)
        .when(is_bounded)
        .then("value"),
    )
    return days.with_columns(
        pl.Series(each.name, _sum_by_day(each.to_numpy(), days), nan_to_null=True)
        for each in summed
    )


def _forecast_labels(confidences: tuple[float, ...]) -> pl.DataFrame:
    return pl.DataFrame(
        [(*variant, level) for variant in VARIANTS for level in confidences],
        schema=["method", "vol_source", "confidence"],
        orient="row",
    )


def _as_rows(labels: pl.DataFrame, rows: pl.DataFrame, losses: _Losses) -> pl.DataFrame:
    """A row for each element of `losses`, whose axes are `labels` and `rows`."""
    return labels.join(rows, how="cross", maintain_order="left_right").with_columns(
        pl.Series(name, values.ravel(), nan_to_null=True)
        for name, values in losses._asdict().items()
    )


def _scenarios(
    factors: pl.DataFrame,
    underlyings: list[str],
    with_options: set[str],
    date: dt.date,
    market: Market,
    rules: RiskRules,
) -> Scenarios:
    first = factors["date"].search_sorted(market.shift(date, 1 - rules.window).item(), "left")
    window = factors[first : factors["date"].search_sorted(date, "right")]
    if len(with_options) < len(underlyings):  # a share needs no history of implied volatility
        is_needed = pl.col("underlying").is_in(list(with_options))
        window = window.with_columns(pl.when(is_needed).then("implied_vol_change").otherwise(0.0))
    return joint_scenarios(window, underlyings)


def _forecast_day(
    legs: Legs, underlyings: Integers, scenarios: Scenarios, rules: RiskRules
) -> tuple[_Losses, list[str]]:
    """The positions' parts in each of the `_forecast_labels`, and its status."""
    levels = rules.confidences
    points, fat_points = methods.tail_points(levels), methods.fat_tail_points(levels)
    vols = {"implied": methods.pooled_implied_vol(legs, underlyings), "garch": legs.garch_vol}
    found: dict[tuple[str, str], Floats] = {}
    notes = {}
    for source, vol in vols.items():
        by_method = methods.delta_gamma_parts(legs, source, points)
        by_method[FULL_REVALUATION.name] = methods.full_revaluation(legs, underlyings, vol, points)
        found |= {(method, source): parts for method, parts in by_method.items()}

    historical = methods.filtered_historical(legs, underlyings, scenarios, levels)
    if scenarios.dates.size < rules.min_scenarios:
        historical[:] = np.nan
    is_missing = np.isnan(historical.sum(axis=(1, 2)))
    base = historical.copy()
    if is_missing.any():
        cold = methods.full_revaluation(legs, underlyings, vols["implied"], fat_points)
        base[is_missing] = cold[is_missing]
    by_scenario, calibrated = (FILTERED_HISTORICAL.name, "implied"), (CALIBRATED.name, "implied")
    found[by_scenario] = historical
    found[calibrated] = methods.with_quote_risk(base, legs, vols["implied"], fat_points, rules.tick)

    lack = "no_garch_vol" if np.isnan(legs.garch_vol).any() else "too_few_scenarios"
    notes[by_scenario] = [lack if each else scenarios.status for each in is_missing]
    if not np.isnan(found[calibrated]).any():
        notes[calibrated] = ["no_scenarios" if each else scenarios.status for each in is_missing]
    for variant in found.keys() - notes.keys():
        lack = "no_garch_vol" if variant[1] == "garch" else "no_vol"
        notes[variant] = [lack if np.isnan(found[variant]).any() else "ok"] * len(levels)
    var, shortfall = np.concatenate([found[each] for each in VARIANTS]).swapaxes(0, 1)
    return _Losses(var, shortfall), [note for each in VARIANTS for note in notes[each]]
