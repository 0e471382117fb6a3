"""A portfolio of today under the moves of every past day and week, at their full size."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.factors.history import Histories, MarketHistory, PastRows, history_between
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.repricing import in_turns, legs_of, reprice_each
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.products.legs import Legs
from gregas.quant.shocks.past import PastMoves, rolling_sums
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.support.session_windows import runs

SPANS = {"day": 1, "week": 5}  # sessions
WORST = 5  # of each span
_PRICES_AT_ONCE = 200_000  # scenarios x legs, which bounds the memory used
SCHEMA = pl.Schema(
    {"portfolio": pl.String, "date": pl.Date, "span": pl.String, "rank": pl.Int64}
    | {"first_date": pl.Date, "last_date": pl.Date, "pnl": pl.Float64}
    | {"index_return": pl.Float64, "caveats": pl.String}
)


def historical_stress(
    positions: pl.DataFrame, past: PastRows, histories: Histories
) -> pl.DataFrame:
    """The rows of portfolio_historical_stress. No time passes, and no two weeks overlap.

    `past` has all that is known of the positions' underlyings and of the market's index.
    """
    held = positions.filter(is_at_risk())
    starts = pl.concat([past.returns["date"], past.vertices["date"], held["date"]])
    if held.is_empty():
        return SCHEMA.to_frame()
    history = history_between(past, starts.min(), held["date"].max(), histories)
    partial = set(positions.filter(~pl.col("is_valued")).select(PORTFOLIO_DAY).iter_rows())
    rows = pl.concat(held.partition_by(PORTFOLIO_DAY))
    legs, found = legs_of(rows, past.market, 0), {}
    for (date,), of_date in runs(rows, *PORTFOLIO_DAY).partition_by("date", as_dict=True).items():
        days = slice(history.place_of(date) + 1)
        shocks = {span: PastMoves(history, days, size) for span, size in SPANS.items()}
        for some in in_turns(map(slice, of_date["start"], of_date["stop"])):
            for own, outcomes in zip(some, _outcomes(legs, some, shocks), strict=True):
                day = rows["portfolio"][own.start], date
                outcomes.notes[:] |= BITS["partial"] * (day in partial)
                found[own.start] = [(*day, *each) for each in _worst(outcomes, history, days)]
    worst = [row for start in sorted(found) for row in found[start]]
    schema = pl.Schema(SCHEMA | {"caveats": pl.Int64()})
    rows = pl.DataFrame(worst, schema, orient="row").fill_nan(None)
    return rows.with_columns(caveats=caveats.as_text(rows["caveats"]))


class _Outcomes(NamedTuple):
    """Of one portfolio, by past session."""

    losses: dict[str, Floats]  # by span
    notes: Integers
    is_known: Flags


def _outcomes(legs: Legs, books: list[slice], shocks: dict[str, PastMoves]) -> list[_Outcomes]:
    """Each underlying is priced apart, so that a day which it lacks still counts for the others."""
    days = shocks["day"].size
    outcomes = [
        _Outcomes(
            {span: np.zeros(moves.size) for span, moves in shocks.items()},
            np.zeros(days, np.int64),
            np.zeros(days, bool),
        )
        for _ in books
    ]
    holders = defaultdict(list)
    for own, book in zip(outcomes, books, strict=True):
        for code, places in legs.take(book).split("underlying_code"):
            holders[code].append((own, book.start + places))
    for code in sorted(holders):
        owners, groups = zip(*holders[code], strict=True)
        step = _PRICES_AT_ONCE // sum(map(len, groups)) + 1
        for span, moves in shocks.items():
            for start in range(0, moves.size, step):
                part = slice(start, start + step)
                repriced = reprice_each(legs, groups, moves.within(part), is_bounded=True)
                for own, found in zip(owners, repriced, strict=True):
                    own.losses[span][part] += found.losses.sum(axis=1)
                    if span == "day":
                        # What has no move that day, even from the index, stays still.
                        own.notes[part] |= np.where(found.is_known, found.caveats, BITS["partial"])
                        own.is_known[part] |= found.is_known
    return outcomes


def _worst(outcomes: _Outcomes, history: MarketHistory, days: slice) -> list[tuple]:
    index = history.spot(history.market.index).returns[days]
    losses, notes, is_known = outcomes
    rows = []
    for span, size in SPANS.items():
        is_whole = rolling_sums(is_known.astype(float), size) == size
        for rank, first in enumerate(_largest_apart(losses[span], is_whole, size), 1):
            within = slice(first, first + size)
            dates = history.sessions[within][[0, -1]].tolist()
            figures = (0.0 - losses[span][first], np.expm1(index[within].sum()))
            rows.append((span, rank, *dates, *figures, int(np.bitwise_or.reduce(notes[within]))))
    return rows


def _largest_apart(losses: Floats, is_usable: Flags, size: int) -> list[int]:
    chosen: list[int] = []
    usable = np.flatnonzero(is_usable)
    for first in usable[np.argsort(-losses[usable], kind="stable")[: 2 * size * WORST]]:
        if all(abs(first - other) >= size for other in chosen):
            chosen.append(int(first))
    return chosen[:WORST]
