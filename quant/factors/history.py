"""How spots, volatility surfaces and curves moved on each past session.

A surface's move is measured expiry by expiry, on the same expiry at both closes, so that it holds
all that a position would have felt, the ageing of its smile included. It has four parts:

    level       the change of ln(variance at the forward, per year)
    left, right the change of each wing's slope in standard deviations, psi (1 -+ rho) / sqrt(theta)
    basis       the change of ln(forward x discount / spot) that time alone does not explain

The level by expiry carries the term structure, and the difference of the wings the skew.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant.factors.curves import DISCOUNT_CURVE, sources_of
from gregas.quant.factors.smiles import LEVEL
from gregas.quant.factors.snapshot import MONTH, QUOTED_SURFACES
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.rates import continuous_rate
from gregas.quant.support.arrays import Days, Flags, Floats, Integers, as_days
from gregas.quant.support.session_windows import windows
from gregas.quant.surface import smiles_at

# A short expiry's variance moves more than a long one's, by about its term to this power.
_LEVEL_DECAY = 0.4
# Any other return may hide a split or a payment of unknown size.
_TRUE_RETURNS = ("ok", "spans_gap")
_LONGEST_TERM = 1 << 16  # sessions
_TERMS_KEPT = 512  # whose moves are remembered, since the days after will ask for them again


class PastRows(NamedTuple):
    """The market's rows from which scenarios are made."""

    market: Market
    returns: pl.DataFrame  # date, ticker, log_return, return_status
    garch_vols: pl.DataFrame  # date, underlying, vol, standardised_return
    surfaces: pl.DataFrame  # the rows of vol_surfaces that have parameters
    vertices: pl.DataFrame  # date, curve, business_days, rate
    # date, underlying, expiry, settlement. With them, `returns` must have each close too.
    futures: pl.DataFrame | None = None


class SpotHistory(NamedTuple):
    """One underlying, by session; NaN where unknown. Volatilities are annual, as of the close."""

    returns: Floats
    standardised: Floats
    garch_vol: Floats
    implied_vol: Floats  # at the money, one month
    suspect: Floats  # a return that may be a split or a crash, and is not among `returns`


class _Knots(NamedTuple):
    """Values at some terms of each day, sorted by day and term."""

    keys: Floats  # day x _LONGEST_TERM + term
    terms: Floats
    values: Floats

    @classmethod
    def of(cls, dates: Any, terms: Floats, values: Floats) -> Self:
        keys = as_days(dates).astype(np.int64) * _LONGEST_TERM + terms
        order = np.argsort(keys, kind="stable")
        # A last knot of NaN answers for the days that have none.
        blank = np.full((1, *values.shape[1:]), np.nan)
        return cls(
            keys[order], np.append(terms[order], 1.0), np.concatenate([values[order], blank])
        )

    def around(self, dates: Days, terms: Floats) -> tuple[Integers, Integers]:
        """For dates by terms, the knots on either side: the same one beyond a day's ends."""
        day = dates.astype(np.int64)[:, None] * float(_LONGEST_TERM)
        start, stop = (np.searchsorted(self.keys, day + edge) for edge in (0, _LONGEST_TERM))
        later = np.searchsorted(self.keys, day + terms)
        lower, upper = np.maximum(later - 1, start), np.minimum(later, stop - 1)
        return np.where(start < stop, lower, -1), np.where(start < stop, upper, -1)


class _Curve(NamedTuple):
    knots: _Knots  # of continuous rates
    names: Any  # by session: the curve of curve_vertices that they come from
    is_flat: Flags  # by session: it has no more than an overnight rate

    def accrued(self, dates: Days, terms: Floats) -> Floats:
        """Rate x term, linear between vertices. Beyond them the nearest rate holds."""
        knots = self.knots
        lower, upper = knots.around(dates, terms)
        near, far = knots.terms[lower], knots.terms[upper]
        low, high = knots.values[lower] * near, knots.values[upper] * far
        between = low + (high - low) * (terms - near) / np.where(far > near, far - near, 1.0)
        return np.where(far > near, between, knots.values[lower] * terms)


class MarketHistory:
    """The moves of every session from `first` to `last`. A move is dated by its later close."""

    def __init__(self, rows: PastRows, first: Any, last: Any) -> None:
        self.market = rows.market
        self.sessions = rows.market.sessions(first, last)
        is_within = pl.col("date").is_between(*self.sessions[[0, -1]].tolist())
        within: list[Any] = [it if it is None else it.filter(is_within) for it in rows[1:]]
        rows = PastRows(rows.market, *within)
        quoted = rows.surfaces.filter(pl.col("status").is_in(QUOTED_SURFACES))
        days = quoted.select("date", "underlying", years=MONTH / SESSIONS_PER_YEAR).unique()
        implied = days.with_columns(vol=pl.Series(smiles_at(quoted, days).atm_vol))
        returns = rows.returns.filter(pl.col("return_status").is_in(_TRUE_RETURNS))
        frames = {
            "returns": returns.rename({"ticker": "underlying"}),
            "suspect": rows.returns.filter(return_status="possible_split").rename(
                {"ticker": "underlying"}
            ),
            "premiums": _premium_moves(rows.futures, rows.returns, rows.market),
            "garch": rows.garch_vols,
            "implied": implied,
            "moves": _surface_moves(quoted, rows.market),
        }
        self._empty = {name: frame.clear() for name, frame in frames.items()}
        self._frames = {
            name: frame.partition_by("underlying", as_dict=True) for name, frame in frames.items()
        }
        self._vertices = rows.vertices
        self._curve = cache(self._curve_knots)
        self.spot = cache(self._spot)
        self.latest_shocks: dict[Any, Any] = {}  # made for its last session, to be used again
        self._surface = cache(self._surface_knots)
        self._premiums = cache(self._premium_knots)
        self._surface_at = lru_cache(_TERMS_KEPT)(self._surface_moves_at)
        self._rates_at = lru_cache(_TERMS_KEPT)(self._rate_moves_at)

    def place_of(self, date: Any) -> int:
        """Of a session among `sessions`."""
        return int(np.searchsorted(self.sessions, np.datetime64(date, "D"), side="right")) - 1

    def surface_moves(self, underlying: str, days: slice, terms: Floats) -> Floats:
        """Sessions by terms by the four parts; NaN on a day with none. Terms are in sessions."""
        return np.concatenate([self._surface_at(underlying, it)[days] for it in terms], axis=1)

    def rate_moves(self, curve: str, days: slice, terms: Floats) -> Floats:
        """Sessions by terms: each continuous rate less its forward of the session before.

        NaN unless both sessions have the same curve. An overnight rate counts only for the
        discount curve, and only where it also prices the last of `days`.
        """
        moves = np.concatenate([self._rates_at(curve, term)[days] for term in terms], axis=1)
        is_flat = self._curve(curve).is_flat[days]
        if curve != DISCOUNT_CURVE or not is_flat[-1]:
            moves[is_flat] = np.nan
        return moves

    def premium_moves(self, underlying: str, days: slice, terms: Floats) -> Floats:
        """Sessions by terms: the change of ln(settlement / spot) that time does not explain.

        It is linear between the expiries that settled on both days, and NaN with none.
        """
        knots = self._premiums(underlying)
        lower, upper = knots.around(self.sessions[days], terms)
        span = knots.terms[upper] - knots.terms[lower]
        share = (terms - knots.terms[lower]) / np.where(span > 0, span, np.inf)
        return np.asarray(knots.values[lower] + share * (knots.values[upper] - knots.values[lower]))

    def _premium_knots(self, underlying: str) -> _Knots:
        rows = self._rows_of("premiums", underlying)
        return _Knots.of(rows["date"], rows["term"].to_numpy(), rows["move"].to_numpy())

    def _surface_moves_at(self, underlying: str, term: float) -> Floats:
        knots, terms = self._surface(underlying), np.array([term])
        lower, upper = knots.around(self.sessions, terms)
        span = np.log(knots.terms[upper] / knots.terms[lower])
        share = np.log(terms / knots.terms[lower]) / np.where(span > 0, span, np.inf)
        before, after = knots.values[lower], knots.values[upper]
        moves = before + share[..., None] * (after - before)
        moves[..., LEVEL] *= level_shape(terms)
        return np.asarray(moves)

    def _rate_moves_at(self, name: str, term: float) -> Floats:
        curve = self._curve(name)
        earlier = curve.accrued(self.sessions[:-1], np.array([term + 1, 1.0]))
        moves = curve.accrued(self.sessions[1:], np.array([term])) - earlier[:, :1] + earlier[:, 1:]
        moves[curve.names[1:] != curve.names[:-1]] = np.nan
        return np.vstack([[np.nan], moves / term])

    def _curve_knots(self, name: str) -> _Curve:
        knots, names = _chosen_curves(self._vertices, sources_of(name, self.market), self.sessions)
        return _Curve(knots, names, np.isin(names, ["", *self.market.short_rates]))

    def _rows_of(self, name: str, underlying: str) -> pl.DataFrame:
        return self._frames[name].get((underlying,), self._empty[name])

    def _by_session(self, name: str, underlying: str, column: str) -> Floats:
        rows = self._rows_of(name, underlying)
        dates = as_days(rows["date"])
        places = np.minimum(np.searchsorted(self.sessions, dates), self.sessions.size - 1)
        is_session = self.sessions[places] == dates
        values = np.full(self.sessions.size, np.nan)
        values[places[is_session]] = rows[column].to_numpy()[is_session]
        return values

    def _spot(self, underlying: str) -> SpotHistory:
        returns = self._by_session("returns", underlying, "log_return")
        standardised = self._by_session("garch", underlying, "standardised_return")
        return SpotHistory(
            returns,
            np.where(np.isnan(returns), np.nan, standardised),
            self._by_session("garch", underlying, "vol"),
            self._by_session("implied", underlying, "vol"),
            self._by_session("suspect", underlying, "log_return"),
        )

    def _surface_knots(self, underlying: str) -> _Knots:
        rows = self._rows_of("moves", underlying)
        terms = rows["years"].to_numpy() * SESSIONS_PER_YEAR
        values = rows.select("level", "left", "right", "basis").to_numpy(order="c", writable=True)
        values[:, LEVEL] /= level_shape(terms)
        return _Knots.of(rows["date"], terms, values)


# Histories of one `PastRows`, by their first and last dates.
Histories = dict[tuple[str, str], MarketHistory]


def history_between(past: PastRows, first: Any, last: Any, known: Histories) -> MarketHistory:
    """The history of that span, built only if it is not yet among the `known` ones."""
    key = str(first), str(last)
    if key not in known:
        known[key] = MarketHistory(past, first, last)
    return known[key]


def count_known(
    days: pl.DataFrame,
    garch_vols: pl.DataFrame,
    surfaces: pl.DataFrame,
    market: Market,
    window: int,
) -> pl.DataFrame:
    """Add to rows of date and underlying how many of the window's sessions have its own data."""
    known = {
        "returns": garch_vols.drop_nulls("standardised_return"),
        "surfaces": surfaces.filter(pl.col("status").is_in(QUOTED_SURFACES)),
    }
    for name, rows in known.items():
        rows = rows.select("underlying", "date").unique().sort("underlying", "date")
        first, stop = windows(days, rows, ["underlying"], market, window - 1, 0)
        days = days.with_columns(pl.Series(name, stop - first, pl.Int64))
    return days


def level_shape(terms: Floats) -> Floats:
    """The usual size of the level's move at each term, over its size at one month."""
    return np.asarray((MONTH / terms) ** _LEVEL_DECAY)


def _surface_moves(surfaces: pl.DataFrame, market: Market) -> pl.DataFrame:
    theta, rho, psi = (pl.col(f"ssvi_{name}") for name in ("theta", "rho", "psi"))
    key = ["date", "underlying", "expiry"]
    states = surfaces.select(
        *(*key, "years"),
        level=(theta / pl.col("years")).log(),
        left=psi * (1 - rho) / theta.sqrt(),
        right=psi * (1 + rho) / theta.sqrt(),
        basis=(pl.col("forward") * pl.col("discount") / pl.col("spot")).log(),
    )
    before = states.with_columns(date=pl.Series(market.shift(states["date"], 1)))
    left_to_run = pl.col("years") / pl.col("years_before")
    return states.join(before, on=key, suffix="_before").with_columns(
        *(pl.col(name) - pl.col(f"{name}_before") for name in ("level", "left", "right")),
        pl.col("basis") - pl.col("basis_before") * left_to_run,
    )


def _premium_moves(
    futures: pl.DataFrame | None, prices: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """date, underlying, term and move. A contract's last day is none: it settles on an average."""
    if futures is None:
        numbers = dict.fromkeys(("term", "move"), pl.Float64)
        return pl.DataFrame(schema={"date": pl.Date, "underlying": pl.String} | numbers)
    key = ["date", "underlying", "expiry"]
    closes = prices.select("date", "close", underlying="ticker")
    # A full contract and its mini settle at one price.
    rows = futures.group_by(key).agg(pl.col("settlement").min())
    rows = rows.join(closes, on=["date", "underlying"]).filter(pl.col("settlement") > 0)
    states = rows.select(
        *key,
        term=pl.Series(market.years(rows["date"], rows["expiry"]) * SESSIONS_PER_YEAR),
        premium=(pl.col("settlement") / pl.col("close")).log(),
    ).filter(pl.col("term") > 0)
    before = states.with_columns(date=pl.Series(market.shift(states["date"], 1)))
    left = pl.col("premium_before") * pl.col("term") / pl.col("term_before")
    return states.join(before, on=key, suffix="_before").select(
        "date", "underlying", "term", move=pl.col("premium") - left
    )


def _chosen_curves(
    vertices: pl.DataFrame, choices: tuple[str, ...], sessions: Days
) -> tuple[_Knots, Any]:
    """The vertices of the first of the `choices` that each date has, and its name by session."""
    ranks = {name: rank for rank, name in enumerate(choices)}
    rank = pl.col("curve").replace_strict(ranks, default=None, return_dtype=pl.Int64)
    chosen = vertices.with_columns(rank=rank).filter(
        pl.col("rank") == pl.col("rank").min().over("date")
    )
    names = pl.DataFrame({"date": sessions}).join(
        chosen.select("date", "curve").unique(), on="date", how="left", maintain_order="left"
    )
    terms = chosen["business_days"].cast(pl.Float64).to_numpy()
    knots = _Knots.of(chosen["date"], terms, continuous_rate(chosen["rate"]))
    return knots, names["curve"].fill_null("").to_numpy().astype(str)
