"""From portfolio_positions to every method's forecast and each position's part in it."""

import datetime as dt
import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.factors.events import EventCalendar, StatedEvents
from gregas.quant.factors.history import Histories, MarketHistory, PastRows, history_between
from gregas.quant.factors.snapshot import CONTRACT
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.measures import tails
from gregas.quant.measures.local_risk import Local, full_revaluation, local_parts
from gregas.quant.measures.totals import portfolio_days, with_interest
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.interest import TESTED_PNL
from gregas.quant.portfolio.repricing import (
    Repriced,
    in_turns,
    legs_of,
    over_paths,
    reprice,
    reprice_each,
)
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.bond import without_interest
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.products.legs import Legs
from gregas.quant.shocks.contract import Shocks, Stacked
from gregas.quant.shocks.rescaled import scenarios_on
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.support.session_windows import runs
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.methods import CALIBRATED, FILTERED_HISTORICAL, method_sources

VARIANTS = method_sources()
IS_EXCEPTION = pl.when(pl.col("pnl_status") != "partial").then(
    pl.col("var") + EXCEPTION_MARGIN < -TESTED_PNL
)
_FIGURES = ("var", "expected_shortfall")
_BY_SCENARIOS = (FILTERED_HISTORICAL.name, CALIBRATED.name)
_LEGS_AT_ONCE = 500  # which bounds the memory used
# By variant: its parts, and caveats that broadcast to confidences by legs.
_Found = dict[tuple[str, str], tuple[Floats, Integers]]


class RiskRules(NamedTuple):
    confidences: tuple[float, ...]
    horizon: int = 1
    window: int = 500
    min_scenarios: int = 100
    variants: tuple[tuple[str, str], ...] = VARIANTS
    events: StatedEvents = ()
    # Sessions by which the scenarios' volatilities, and their window, end before the date. The
    # window may not end later than the volatilities.
    vol_lag: int = 0
    window_lag: int = 0
    counts_interest: bool = False  # whether bonds earn the overnight rate over the horizon


class RiskForecasts(NamedTuple):
    """Both frames have method, vol_source, confidence, var and expected_shortfall."""

    portfolios: pl.DataFrame  # by portfolio and date, with the columns of `portfolio_days`
    # By portfolio, date, ticker and expiry. They add up to the above, and each has the
    # `caveat_bits` that its scenarios brought.
    contributions: pl.DataFrame


def forecast_risk(
    positions: pl.DataFrame, past: PastRows, rules: RiskRules, histories: Histories | None = None
) -> RiskForecasts:
    """Every method's forecast for each portfolio and date. It depends on nothing else held.

    Args:
        positions: Rows of portfolio_positions, sorted by `valuation.POSITION_ORDER`.
        past: The rows of their underlyings and of the market's index, from `rules.window` sessions
            before the first date.
        histories: What has been built from `past` already. It gains what is built here.
    """
    days = with_interest(portfolio_days(positions), positions, past.market, rules.counts_interest)
    labels = pl.DataFrame(
        [(*variant, level) for variant in rules.variants for level in rules.confidences],
        schema=["method", "vol_source", "confidence"],
        orient="row",
    )
    parts, leg_notes = _forecast_days(
        positions, days, past, rules, {} if histories is None else histories
    )
    totals = np.add.reduceat(parts, days["start"].to_numpy(), axis=-1)
    totals[..., days["value"].is_null().to_numpy()] = np.nan
    # One position's part means nothing while another's is missing.
    parts[np.isnan(np.repeat(totals, days["positions"].to_numpy(), axis=-1))] = np.nan
    parts[..., ~positions["is_valued"].to_numpy()] = np.nan

    notes = np.bitwise_or.reduceat(leg_notes, days["start"].to_numpy(), axis=-1).ravel()
    rows = _as_rows(labels, days, totals)
    rows = rows.with_columns(
        caveats=caveats.as_text(notes | rows["caveat_bits"].to_numpy()),
        cause=caveats.as_text(np.where(rows["var"].is_null().to_numpy(), notes, 0)),
    ).with_columns(status=caveats.worst(pl.coalesce("cause", "caveats")))
    return RiskForecasts(
        rows.drop("cause", "caveat_bits", "start", "stop"),
        _as_rows(labels, positions.select(*PORTFOLIO_DAY, *CONTRACT), parts).with_columns(
            caveat_bits=leg_notes.ravel()
        ),
    )


def _as_rows(labels: pl.DataFrame, rows: pl.DataFrame, figures: Floats) -> pl.DataFrame:
    """From an array of `labels` by (VaR, shortfall) by `rows`."""
    return labels.join(rows, how="cross", maintain_order="left_right").with_columns(
        pl.Series(name, figures[:, place].ravel() + 0.0, nan_to_null=True)
        for place, name in enumerate(_FIGURES)
    )


def _forecast_days(
    positions: pl.DataFrame,
    days: pl.DataFrame,
    past: PastRows,
    rules: RiskRules,
    histories: Histories,
) -> tuple[Floats, Integers]:
    """Forecasts by (VaR, shortfall) by positions, and the caveats of forecasts by positions."""
    shape = len(rules.variants), len(rules.confidences)
    parts = np.zeros((*shape, 2, positions.height))
    notes = np.zeros((*shape, positions.height), np.int64)
    rows = positions.with_row_index("row").filter(is_at_risk())
    if not rules.counts_interest and (rows["type"] == "bond").any():
        rows = without_interest(rows)
    places = rows["row"].to_numpy()
    day_of = np.repeat(np.arange(days.height), days["positions"].to_numpy())[places]
    for own, found in _forecasts(rows, day_of, past, rules, histories) if rows.height else ():
        for place, variant in enumerate(rules.variants):
            if variant in found:
                parts[place][..., places[own]], notes[place][:, places[own]] = found[variant]
    return parts.reshape(math.prod(shape), 2, -1), notes.reshape(math.prod(shape), -1)


def _forecasts(
    rows: pl.DataFrame, day_of: Integers, past: PastRows, rules: RiskRules, histories: Histories
) -> Iterator[tuple[slice, _Found]]:
    """Runs of `rows`, which are at risk, each with some of its forecasts.

    Scenarios are priced for one date at a time, and the other methods for many.
    """
    market, dates = past.market, rows["date"]
    history = history_between(
        past,
        market.shift(dates.min(), -rules.window - rules.window_lag - 1),
        dates.max(),
        histories,
    )
    calendar = EventCalendar(market, past.surfaces, past.garch_vols, rules.events, dates)
    legs = legs_of(rows, market, rules.horizon, calendar)
    local = {source: Local.of(rows, source) for source in ("implied", "garch")}
    price_vols, price_notes = np.full(rows.height, np.nan), np.zeros(rows.height, np.int64)
    stale_notes = _stale_vols(rows, history)
    sources = {source for method, source in rules.variants if method not in _BY_SCENARIOS}
    days = runs(rows, *PORTFOLIO_DAY)
    for (date,), of_date in days.partition_by("date", as_dict=True).items():
        today = _Day(history, date, rules)
        for own, moved in today.repriced(legs, of_date):
            held = legs.take(own)
            if sources and not held["has_spot"].all():
                price_vols[own], price_notes[own] = today.price_vols(held)
            found = today.forecast(held, local["implied"].take(own), moved)
            stale = stale_notes["marks"][own]
            yield own, {each: (parts, notes | stale) for each, (parts, notes) in found.items()}

    points = tails.tail_points(rules.confidences)
    chunks = days.group_by(chunk=pl.col("start") // _LEGS_AT_ONCE).agg(
        pl.col("start").min(), pl.col("stop").max()
    )
    for own in map(slice, chunks["start"], chunks["stop"]):
        held, day = legs.take(own), day_of[own] - day_of[own.start]
        for source in sources:
            known = local[source].take(own).with_price_vols(held, price_vols[own])
            cause = BITS["no_garch_vol" if source == "garch" else "no_vol"]
            notes = price_notes[own] | stale_notes[source][own]
            for method, parts in local_parts(held, known, day, points).items():
                is_missing = np.isnan(tails.totals_by(day, parts.sum(axis=1)))[:, day]
                yield (
                    own,
                    {(method, source): (parts, np.where(is_missing, cause, notes))},
                )


def _stale_vols(rows: pl.DataFrame, history: MarketHistory) -> dict[str, Integers]:
    """By the use made of it, the caveat of each row that rests on an earlier GARCH forecast."""
    places = np.searchsorted(history.sessions, rows["date"].to_numpy(), side="right") - 1
    names, is_stale = rows["underlying"].fill_null("").to_numpy(), np.zeros(rows.height, bool)
    has_vol = rows["garch_vol"].is_not_null().to_numpy()
    for name in set(names[has_vol]):
        own = has_vol & (names == name)
        is_stale[own] = np.isnan(history.spot(name).garch_vol[places[own]])
    # With no surface, GARCH stands in for the implied volatility, and so marks an option.
    stands_in = np.isclose(rows["smile_vol"].to_numpy(), rows["garch_vol"].to_numpy(), rtol=1e-9)
    is_its_mark = rows["mark_source"].eq_missing("garch_vol").to_numpy()
    bits = is_stale * BITS["stale_vol"]
    return {"garch": bits, "implied": bits * stands_in, "marks": bits * is_its_mark}


class _Day:
    """The forecasts from the scenarios of one date, which all portfolios share."""

    def __init__(self, history: MarketHistory, date: dt.date, rules: RiskRules) -> None:
        self._rules = rules
        self._variants = [each for each in rules.variants if each[0] in _BY_SCENARIOS]
        date = history.sessions[history.place_of(date) - rules.vol_lag].item()
        lag = rules.window_lag - rules.vol_lag
        self._scenarios = {
            method: scenarios_on(history, date, rules.window, method == CALIBRATED.name, lag)
            for method in _BY_SCENARIOS
        }

    def repriced(self, legs: Legs, days: pl.DataFrame) -> Iterator[tuple[slice, Repriced | None]]:
        """Each portfolio's run of `legs`, with its prices in the scenarios if any are wanted."""
        sets = Stacked([self._scenarios[method] for method, _ in self._variants])
        for some in in_turns(map(slice, days["start"], days["stop"])):
            books = [np.arange(own.start, own.stop) for own in some]
            moved = reprice_each(legs, books, sets, is_bounded=True) if self._variants else ()
            yield from zip_longest(some, moved)

    def forecast(self, legs: Legs, implied: Local, moved: Repriced | None) -> _Found:
        found = self._by_scenarios(legs, moved) if moved else {}
        calibrated = CALIBRATED.name, "implied"
        if calibrated in found and (is_missing := _is_missing(found[calibrated][0])).any():
            vols, notes = self.price_vols(legs)
            points = tails.fat_tail_points(self._rules.confidences)
            one_day = np.zeros(len(legs), int)
            fallback = full_revaluation(legs, implied.with_price_vols(legs, vols), one_day, points)
            parts, scenario_notes = found[calibrated]
            parts[is_missing] = fallback[is_missing]
            fallback_notes = np.where(
                _is_missing(fallback)[:, None], BITS["no_vol"], BITS["no_scenarios"] | notes
            )
            found[calibrated] = (
                _never_falling(parts),
                np.where(is_missing[:, None], fallback_notes, scenario_notes),
            )
        return found

    def price_vols(self, legs: Legs) -> tuple[Floats, int]:
        """For legs with no spot, the price's volatility in the scenarios, and their caveats."""
        vols, has_spot = np.full(len(legs), np.nan), legs["has_spot"]
        if has_spot.all():
            return vols, 0
        others = legs.take(~has_spot)
        moved = reprice(others, self._scenarios[CALIBRATED.name])
        returns = np.log(moved.prices / reprice(others, Shocks()).prices)[moved.is_known]
        returns /= others["root_sessions"]
        if len(returns):
            vols[~has_spot] = np.sqrt((returns**2).mean(axis=0) * SESSIONS_PER_YEAR)
        return vols, int(np.bitwise_or.reduce(moved.caveats))

    def _by_scenarios(self, legs: Legs, moved: Repriced) -> _Found:
        rules, sets = self._rules, [self._scenarios[method] for method, _ in self._variants]
        losses, is_known = moved.losses, moved.is_known
        notes = np.bitwise_or.reduce(moved.leg_caveats.reshape(len(sets), -1, len(legs)), axis=1)
        spots = set(legs["underlying"][legs["has_spot"]])
        found = {}
        for place, (method, source) in enumerate(self._variants):
            rows = slice(place * rules.window, (place + 1) * rules.window)
            count, is_calibrated = is_known[rows].sum(), method == CALIBRATED.name
            if is_calibrated and 2 * count < rules.window:
                notes[place] |= BITS["short_calibration"]
            paths = over_paths(legs, sets[place], losses[rows])
            usable = paths[:, is_known[rows] & (count >= rules.min_scenarios)]
            parts = tails.scenario_parts(usable, rules.confidences, is_calibrated)
            has_vols = all(sets[place].has_vol(underlying) for underlying in spots)
            cause = BITS["too_few_scenarios" if has_vols else "no_garch_vol"]
            found[method, source] = (
                parts,
                np.where(_is_missing(parts)[:, None], cause, notes[place]),
            )
        return found


def _is_missing(parts: Floats) -> np.ndarray:
    return np.isnan(parts.sum(axis=(1, 2)))


def _never_falling(parts: Floats) -> Floats:
    """Where two kinds of forecast meet, a confidence keeps the one below it if that is larger."""
    for level in range(1, len(parts)):
        is_lower = parts[level].sum(axis=-1) < parts[level - 1].sum(axis=-1)
        parts[level, is_lower] = parts[level - 1, is_lower]
    return parts
