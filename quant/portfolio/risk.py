"""From portfolio_positions to every method's forecast and each position's part in it."""

import datetime as dt
import math
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio import caveats, methods
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.history import MarketHistory, PastRows
from gregas.quant.portfolio.holdings import CONTRACT, IS_OPTION
from gregas.quant.portfolio.largest_loss import within_largest_loss
from gregas.quant.portfolio.repricing import IS_AT_RISK, Legs
from gregas.quant.portfolio.scenarios import Scenarios
from gregas.quant.portfolio.totals import portfolio_days
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.methods import (
    CALIBRATED,
    FILTERED_HISTORICAL,
    FULL_REVALUATION,
    method_sources,
)

VARIANTS = method_sources()
IS_EXCEPTION = -pl.col("pnl") > pl.col("var") + EXCEPTION_MARGIN
_FIGURES = ("var", "expected_shortfall")
_Found = dict[tuple[str, str], tuple[Floats, Integers]]  # by variant: parts, caveats by confidence


class RiskRules(NamedTuple):
    confidences: tuple[float, ...]
    horizon: int = 1
    window: int = 500
    min_scenarios: int = 100
    variants: tuple[tuple[str, str], ...] = VARIANTS


class RiskForecasts(NamedTuple):
    """Both frames have method, vol_source, confidence, var and expected_shortfall."""

    portfolios: pl.DataFrame  # by portfolio and date, with the columns of `portfolio_days`
    contributions: pl.DataFrame  # by portfolio, date, ticker and expiry; they add up to the above


class _Local(NamedTuple):
    """What the methods without scenarios know of each leg, under one source of volatility."""

    vol: Floats  # that sizes the published move
    surface_vol: Floats  # that sizes full revaluation's
    price: Floats  # that moves: the spot, or a DI1's own
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, source: str) -> Self:
        """As published, an option that traded has its own implied volatility and its yield."""
        is_implied = source == "implied"
        vol = pl.coalesce("last_trade_vol", "vol") if is_implied else pl.col("garch_vol")
        inputs = rows.select(
            *(pl.col("type") == "call", "spot", "strike", "years", continuous_rate_expr()),
            *(pl.coalesce("last_trade_yield", "dividend_yield"), vol),
        )
        greeks = black_scholes.greeks(*(column.to_numpy() for column in inputs))
        is_option = rows.select(IS_OPTION).to_series().to_numpy()
        return cls(
            inputs.to_series(-1).to_numpy(),
            rows["smile_vol" if is_implied else "garch_vol"].to_numpy(),
            rows["spot"].to_numpy(),
            *(np.where(is_option, own, rows[name]) for name, own in greeks._asdict().items()),
        )


def forecast_risk(positions: pl.DataFrame, past: PastRows, rules: RiskRules) -> RiskForecasts:
    """Every method's forecast for each portfolio and date. It depends on nothing else held.

    Args:
        positions: Rows of portfolio_positions, sorted by `valuation.POSITION_ORDER`.
        past: The rows of their underlyings and of the market's index, from `rules.window` sessions
            before the first date.
    """
    days = portfolio_days(positions)
    labels = pl.DataFrame(
        [(*variant, level) for variant in rules.variants for level in rules.confidences],
        schema=["method", "vol_source", "confidence"],
        orient="row",
    )
    parts, notes = _forecast_days(positions, days, past, rules)
    totals = np.add.reduceat(parts, days["start"].to_numpy(), axis=-1)
    totals[..., days["value"].is_null().to_numpy()] = np.nan
    # One position's part means nothing while another's is missing.
    parts[np.isnan(np.repeat(totals, days["positions"].to_numpy(), axis=-1))] = np.nan
    parts[..., ~positions["is_valued"].to_numpy()] = np.nan

    notes = notes.ravel()
    rows = _as_rows(labels, days, totals)
    rows = rows.with_columns(
        caveats=caveats.as_text(notes | rows["caveat_bits"].to_numpy()),
        cause=caveats.as_text(np.where(rows["var"].is_null().to_numpy(), notes, 0)),
    ).with_columns(status=caveats.worst(pl.coalesce("cause", "caveats")))
    return RiskForecasts(
        rows.drop("cause", "caveat_bits", "start", "stop"),
        _as_rows(labels, positions.select(*PORTFOLIO_DAY, *CONTRACT), parts),
    )


def _as_rows(labels: pl.DataFrame, rows: pl.DataFrame, figures: Floats) -> pl.DataFrame:
    """From an array of `labels` by (VaR, shortfall) by `rows`."""
    return labels.join(rows, how="cross", maintain_order="left_right").with_columns(
        pl.Series(name, figures[:, place].ravel() + 0.0, nan_to_null=True)
        for place, name in enumerate(_FIGURES)
    )


def _forecast_days(
    positions: pl.DataFrame, days: pl.DataFrame, past: PastRows, rules: RiskRules
) -> tuple[Floats, Integers]:
    """Forecasts by (VaR, shortfall) by positions, and the caveats of forecasts by days."""
    count = len(rules.variants) * len(rules.confidences)
    parts, notes = np.zeros((count, 2, positions.height)), np.zeros((count, days.height), np.int64)
    rows = positions.with_row_index("row").filter(IS_AT_RISK)
    if rows.is_empty():
        return parts, notes
    market, places = past.market, rows["row"].to_numpy()
    first, last = days["date"].min(), days["date"].max()
    history = MarketHistory(past, market.shift(first, -rules.window - 1), last)
    legs = Legs.of(rows, market, rules.horizon)
    local = {source: _Local.of(rows, source) for source in ("implied", "garch")}
    for (date,), of_date in days.with_row_index("day").group_by("date"):
        today = _Day(history, date, rules)
        for day, start, stop in of_date.select("day", "start", "stop").iter_rows():
            own = slice(*np.searchsorted(places, [start, stop]))
            if own.start < own.stop:
                found = today.forecast(
                    legs.take(own),
                    {name: _Local(*(each[own] for each in it)) for name, it in local.items()},
                )
                parts[..., places[own]] = np.concatenate([found[it][0] for it in rules.variants])
                notes[:, day] = np.concatenate([found[it][1] for it in rules.variants])
    return parts, notes


class _Day:
    """The forecasts of one date, whose scenarios all portfolios share."""

    def __init__(self, history: MarketHistory, date: dt.date, rules: RiskRules) -> None:
        self._rules = rules
        self._scenarios = {
            method.name: Scenarios(history, date, rules.window, method is CALIBRATED)
            for method in (FILTERED_HISTORICAL, CALIBRATED)
        }

    def forecast(self, legs: Legs, local: dict[str, _Local]) -> _Found:
        rules, found = self._rules, {}
        codes = np.unique(legs.underlying, return_inverse=True)[1]
        for source in {
            source for method, source in rules.variants if method not in self._scenarios
        }:
            own, notes = self._with_rate_vols(legs, local[source])
            points = methods.tail_points(rules.confidences)
            move = own.vol * own.price * legs.root_sessions / math.sqrt(SESSIONS_PER_YEAR)
            by_method = methods.published_parts(
                black_scholes.Greeks(*own[3:]), move, legs.units, legs.root_sessions**2, points
            )
            by_method[FULL_REVALUATION.name] = _full_revaluation(legs, own, codes, points)
            lack = BITS["no_garch_vol" if source == "garch" else "no_vol"]
            for method, parts in by_method.items():
                found[method, source] = parts, np.where(_is_missing(parts), lack, notes)
        for method, source in rules.variants:
            if method in self._scenarios:
                found[method, source] = self._by_scenarios(legs, method)

        calibrated = CALIBRATED.name, "implied"
        if calibrated in found and (is_missing := _is_missing(found[calibrated][0])).any():
            own, notes = self._with_rate_vols(legs, local["implied"])
            cold = _full_revaluation(legs, own, codes, methods.fat_tail_points(rules.confidences))
            parts, theirs = found[calibrated]
            parts[is_missing] = cold[is_missing]
            ours = np.where(_is_missing(cold), BITS["no_vol"], BITS["no_scenarios"] | notes)
            found[calibrated] = _never_falling(parts), np.where(is_missing, ours, theirs)
        return found

    def _by_scenarios(self, legs: Legs, method: str) -> tuple[Floats, Integers]:
        rules, scenarios = self._rules, self._scenarios[method]
        losses, notes, lack = np.empty((rules.window, legs.units.size)), 0, "too_few_scenarios"
        is_known = np.ones(rules.window, bool)
        for underlying, places in legs.by_underlying():
            own = legs.take(places)
            moves, theirs = scenarios.moves(underlying, own.terms()[0], bool(own.is_option.any()))
            losses[:, places] = within_largest_loss(own, own.losses(moves), moves.rates)
            is_known &= ~np.isnan(moves.returns)
            notes |= theirs
            lack = lack if scenarios.has_vol(underlying) else "no_garch_vol"
        count, is_calibrated = is_known.sum(), method == CALIBRATED.name
        if is_calibrated and 2 * count < rules.window:
            notes |= BITS["short_calibration"]
        usable = losses[is_known & (count >= rules.min_scenarios)]
        parts = methods.scenario_parts(usable, rules.confidences, is_calibrated)
        return parts, np.where(_is_missing(parts), BITS[lack], notes)

    def _with_rate_vols(self, legs: Legs, own: _Local) -> tuple[_Local, int]:
        """A DI1 is a linear position whose volatility is that of its price in the scenarios."""
        if not legs.is_di1.any():
            return own, 0
        futures = legs.take(legs.is_di1)
        scenarios = self._scenarios[CALIBRATED.name]
        terms, places = futures.terms()
        moves, notes = scenarios.moves(futures.underlying[0], terms, False)
        vol = np.full(legs.units.size, np.nan)
        daily = np.sqrt((moves.rates**2).mean(axis=0))[places] * futures.smile.years
        vol[legs.is_di1] = daily * math.sqrt(SESSIONS_PER_YEAR)
        of_rates: dict[str, Floats | float] = {
            "vol": vol,
            "surface_vol": vol,
            "price": legs.today,
            "delta": 1.0,
        }
        changed = {
            name: np.where(legs.is_di1, value, getattr(own, name))
            for name, value in of_rates.items()
        }
        return own._replace(**changed), notes


def _full_revaluation(legs: Legs, own: _Local, codes: Integers, points: Floats) -> Floats:
    pooled = methods.pooled_vol(own.surface_vol, legs.units * own.vega, legs.is_option, codes)
    vol = np.where(legs.is_di1, own.surface_vol, pooled)
    move = vol * legs.root_sessions / math.sqrt(SESSIONS_PER_YEAR)
    return methods.worst_move_parts(lambda z: legs.price_losses(1 + z * move), codes, points)


def _is_missing(parts: Floats) -> np.ndarray:
    return np.isnan(parts.sum(axis=(1, 2)))


def _never_falling(parts: Floats) -> Floats:
    """Where two kinds of forecast meet, a confidence keeps the one below it if that is larger."""
    for level in range(1, len(parts)):
        is_lower = parts[level].sum(axis=-1) < parts[level - 1].sum(axis=-1)
        parts[level, is_lower] = parts[level - 1, is_lower]
    return parts
