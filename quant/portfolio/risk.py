"""From portfolio_positions to every method's forecast, its parts and the stress grid."""

import datetime as dt
import itertools
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.portfolio import methods
from gregas.quant.portfolio.holdings import CONTRACT
from gregas.quant.portfolio.repricing import Legs, stressed
from gregas.quant.portfolio.valuation import PNL_STATUSES, STATUSES, UNPRICED
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.support.session_windows import runs
from gregas.quant.var.delta_gamma import METHODS, VOL_SOURCES
from gregas.quant.var.scenarios import Scenarios, joint_scenarios

DAY = ["portfolio", "date"]
VARIANTS = (
    *itertools.product((*METHODS, "full_revaluation"), VOL_SOURCES),
    ("filtered_historical", "implied"),
    ("calibrated", "implied"),
)


class RiskRules(NamedTuple):
    confidences: tuple[float, ...]
    horizon: int = 1
    window: int = 500
    min_scenarios: int = 100
    tick: float = 0.01


def forecasts(
    positions: pl.DataFrame, factors: pl.DataFrame, market: Market, rules: RiskRules
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The forecasts and each position's part in them, with `calibrated` not yet corrected.

    `positions` is sorted by portfolio, date and contract; `factors` is shaped like risk_factors.
    """
    days = _days(positions)
    legs = Legs.of(positions, market, rules.horizon)
    names, is_live = (
        positions["underlying"].to_numpy(),
        (positions["status"] != "expired").to_numpy(),
    )
    factors = factors.sort("date", "underlying")
    shape = (len(VARIANTS), len(rules.confidences))
    parts = np.zeros((*shape, 2, positions.height))
    notes = np.full((*shape, days.height), "ok", dtype=object)
    for day, (date, start, stop, status) in enumerate(
        days.select("date", "start", "stop", "status").iter_rows()
    ):
        live = start + np.flatnonzero(is_live[start:stop])
        if status in UNPRICED:
            parts[..., start:stop] = np.nan
        elif live.size:
            own = legs.take(live)
            underlyings, codes = np.unique(names[live], return_inverse=True)
            with_options = set(names[live][own.is_option])
            scenarios = _scenarios(factors, list(underlyings), with_options, date, market, rules)
            parts[..., live], notes[..., day] = _one_day(own, codes, scenarios, rules)

    totals = _totals(parts, days)
    # One position's part means nothing while another's is missing.
    parts[np.isnan(np.repeat(totals, days["positions"].to_numpy(), axis=-1))] = np.nan
    note, own_status = pl.col("note"), pl.col("status")
    is_explained = own_status.is_in(UNPRICED) | ((own_status != "ok") & pl.col("var").is_not_null())
    rows = _long(days, totals, rules).with_columns(
        note=pl.Series(notes.ravel().tolist(), dtype=pl.String)
    )
    return (
        rows.with_columns(status=pl.when(is_explained).then(own_status).otherwise(note)),
        _long(positions.select(*DAY, *CONTRACT), parts, rules),
    )


def stress_grid(
    positions: pl.DataFrame,
    market: Market,
    spot_shocks: tuple[float, ...],
    vol_shocks: tuple[float, ...],
) -> pl.DataFrame:
    """The rows of portfolio_stress: no time passes, and every underlying is shocked alike."""
    days, legs = runs(positions, *DAY), Legs.of(positions, market, 0)
    is_live = (positions["status"] != "expired").to_numpy()
    return pl.concat(
        days.select(
            *DAY,
            spot_shock=pl.lit(spot, pl.Float64),
            vol_shock=pl.lit(vol, pl.Float64),
            pnl=pl.Series(
                _totals(np.where(is_live, stressed(legs, spot, vol), 0.0), days), nan_to_null=True
            ),
        )
        for spot, vol in itertools.product(spot_shocks, vol_shocks)
    )


def _totals(values: Floats, days: pl.DataFrame) -> Floats:
    """Sums by day over the last axis: NaN if any part is, and the same in any batch."""
    return np.add.reduceat(values, days["start"].to_numpy(), axis=-1)


def _days(positions: pl.DataFrame) -> pl.DataFrame:
    def worst(name: str, ranked: tuple[str, ...]) -> pl.Expr:
        return pl.col(name).cast(pl.Enum(ranked)).sort().first().cast(pl.String)

    days = positions.group_by(DAY, maintain_order=True).agg(
        worst("status", STATUSES),
        worst("pnl_status", PNL_STATUSES),
        pl.col("horizon_days").first(),
        positions=pl.len().cast(pl.Int64),
        marked_to_model=pl.col("is_marked_to_model").sum().cast(pl.Int64),
    )
    days = days.hstack(runs(positions, *DAY).select("start", "stop"))
    is_bounded = (pl.col("quantity") > 0) & (pl.col("type") != "future")
    summed = positions.select(
        *("value", "gross_value", "pnl"),
        largest_loss=pl.when(pl.col("status") == "expired")
        .then(0.0)
        .when(is_bounded)
        .then("value"),
    )
    return days.with_columns(
        pl.Series(each.name, _totals(each.to_numpy(), days), nan_to_null=True) for each in summed
    )


def _long(rows: pl.DataFrame, values: Floats, rules: RiskRules) -> pl.DataFrame:
    """`rows` once for each variant and confidence, in the order of the array's axes."""
    labels = pl.DataFrame(
        [(*variant, level) for variant in VARIANTS for level in rules.confidences],
        schema=["method", "vol_source", "confidence"],
        orient="row",
    )
    return labels.join(rows, how="cross", maintain_order="left_right").with_columns(
        var=pl.Series(values[:, :, 0].ravel(), nan_to_null=True),
        expected_shortfall=pl.Series(values[:, :, 1].ravel(), nan_to_null=True),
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


def _one_day(
    legs: Legs, underlyings: Integers, scenarios: Scenarios, rules: RiskRules
) -> tuple[Floats, list[list[str]]]:
    """The parts and the status of each of the VARIANTS, by confidence."""
    levels = rules.confidences
    points, fat_points = methods.tail_points(levels), methods.fat_tailed(levels)
    vols = {"implied": methods.pooled_implied_vol(legs, underlyings), "garch": legs.garch_vol}
    found: dict[tuple[str, str], Floats] = {}
    notes = {}
    for source, vol in vols.items():
        by_method = methods.published(legs, source, points)
        by_method["full_revaluation"] = methods.full_revaluation(legs, underlyings, vol, points)
        found |= {(method, source): parts for method, parts in by_method.items()}

    historical = methods.filtered_historical(legs, underlyings, scenarios, levels)
    if scenarios.dates.size < rules.min_scenarios:
        historical[:] = np.nan
    is_missing = np.isnan(historical.sum(axis=(1, 2)))
    base = historical.copy()
    if is_missing.any():
        cold = methods.full_revaluation(legs, underlyings, vols["implied"], fat_points)
        base[is_missing] = cold[is_missing]
    by_scenario, calibrated = VARIANTS[-2:]
    found[by_scenario] = historical
    found[calibrated] = methods.with_quote_risk(base, legs, vols["implied"], fat_points, rules.tick)

    lack = "no_garch_vol" if np.isnan(legs.garch_vol).any() else "too_few_scenarios"
    notes[by_scenario] = [lack if each else scenarios.status for each in is_missing]
    if not np.isnan(found[calibrated]).any():
        notes[calibrated] = ["no_scenarios" if each else scenarios.status for each in is_missing]
    for variant in found.keys() - notes.keys():
        lack = "no_garch_vol" if variant[1] == "garch" else "no_vol"
        notes[variant] = [lack if np.isnan(found[variant]).any() else "ok"] * len(levels)
    return np.stack([found[each] for each in VARIANTS]), [notes[each] for each in VARIANTS]
