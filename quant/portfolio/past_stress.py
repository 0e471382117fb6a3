"""A portfolio of today under the moves of every past day and week, at their full size."""

import numpy as np
import polars as pl

from gregas.quant.futures import DI1
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.history import BASIS, LEVEL, MarketHistory, PastRows, level_shape
from gregas.quant.portfolio.largest_loss import within_largest_loss
from gregas.quant.portfolio.repricing import IS_AT_RISK, Legs, Moves
from gregas.quant.portfolio.scenarios import USUAL_CORRELATION, USUAL_VOL_RATIO, seeded, shrunk_mean
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.support.arrays import Flags, Floats, Integers

SPANS = {"day": 1, "week": 5}  # sessions
WORST = 5  # of each span
# The usual move of a one-month level for each unit of the market's log return.
_LEVEL_PER_RETURN = -4.5
_PRICES_AT_ONCE = 200_000  # scenarios x legs, which bounds the memory used
SCHEMA = pl.Schema(
    {"portfolio": pl.String, "date": pl.Date, "span": pl.String, "rank": pl.Int64}
    | {"first_date": pl.Date, "last_date": pl.Date, "pnl": pl.Float64}
    | {"index_return": pl.Float64, "caveats": pl.String}
)


def historical_stress(positions: pl.DataFrame, past: PastRows) -> pl.DataFrame:
    """The rows of portfolio_historical_stress. No time passes, and no two weeks overlap.

    `past` has all that is known of the positions' underlyings and of the market's index.
    """
    held = positions.filter(IS_AT_RISK)
    starts = pl.concat([past.returns["date"], past.vertices["date"], held["date"]])
    if held.is_empty():
        return SCHEMA.to_frame()
    history = MarketHistory(past, starts.min(), held["date"].max())
    is_partial = positions.group_by(PORTFOLIO_DAY).agg(~pl.col("is_valued").all())
    found = []
    for (portfolio, date), rows in held.partition_by(PORTFOLIO_DAY, as_dict=True).items():
        partial = is_partial.filter(portfolio=portfolio, date=date)["is_valued"].item()
        days = slice(history.place_of(date) + 1)
        worst = _worst(Legs.of(rows, past.market, 0), history, days, BITS["partial"] * partial)
        found += [(portfolio, date, *each) for each in worst]
    schema = pl.Schema(SCHEMA | {"caveats": pl.Int64()})
    rows = pl.DataFrame(found, schema, orient="row").fill_nan(None)
    return rows.with_columns(caveats=caveats.as_text(rows["caveats"]))


def _worst(legs: Legs, history: MarketHistory, days: slice, own_caveats: int) -> list[tuple]:
    index = history.spot(history.market.index).returns[days]
    notes, is_known = np.full(index.size, own_caveats), np.zeros(index.size, bool)
    losses = {span: np.zeros(max(index.size - size + 1, 0)) for span, size in SPANS.items()}
    for underlying, places in legs.by_underlying():
        own = legs.take(places)
        moves, theirs = _moves(own, underlying, history, days)
        # What has no move that day, even from the index, stays still.
        is_still = np.isnan(moves.returns)
        moves = moves._replace(returns=np.nan_to_num(moves.returns))
        notes |= np.where(is_still, BITS["partial"], theirs)
        is_known |= ~is_still
        for span, size in SPANS.items():
            summed, step = [_rolling(each, size) for each in moves], _PRICES_AT_ONCE // places.size
            for start in range(0, losses[span].size, step + 1):
                part = slice(start, start + step + 1)
                some = Moves(*(each[part] for each in summed))
                found = within_largest_loss(own, own.losses(some), some.rates)
                losses[span][part] += found.sum(axis=1)
    rows = []
    for span, size in SPANS.items():
        is_whole = _rolling(is_known.astype(float), size) == size
        for rank, first in enumerate(_largest_apart(losses[span], is_whole, size), 1):
            within = slice(first, first + size)
            dates = history.sessions[within][[0, -1]].tolist()
            figures = (0.0 - losses[span][first], np.expm1(index[within].sum()))
            rows.append((span, rank, *dates, *figures, int(np.bitwise_or.reduce(notes[within]))))
    return rows


def _moves(
    legs: Legs, underlying: str, history: MarketHistory, days: slice
) -> tuple[Moves, Integers]:
    """Each session's moves and caveats. What is missing comes from the index, where it can."""
    name, terms = history.market.index, legs.terms()[0]
    index, returns = history.spot(name).returns[days], history.spot(underlying).returns[days]
    rates = history.rate_moves(underlying, days, terms)
    lacks_rates = np.isnan(rates[:, 0])
    surface = history.surface_moves(underlying, days, terms)
    if underlying == DI1:
        returns = np.where(lacks_rates, np.nan, 0.0)
        return Moves(returns, np.nan_to_num(surface), np.nan_to_num(rates)), np.zeros(
            index.size, int
        )

    is_borrowed = np.isnan(returns)
    if is_borrowed.any() and (has_index := ~np.isnan(index)).any():
        variance = float(np.mean(index[has_index] ** 2))
        usual = USUAL_VOL_RATIO * USUAL_CORRELATION * variance
        squares = shrunk_mean(np.where(is_borrowed, np.nan, index**2), variance)
        beta = shrunk_mean(returns * index, usual) / (squares or 1.0)
        borrowed = beta * index
        if (~is_borrowed).sum() < SESSIONS_PER_YEAR:
            # With few days of their own, a long and a short share would otherwise just cancel.
            total = shrunk_mean(returns**2, USUAL_VOL_RATIO**2 * variance) / (squares or 1.0)
            others = seeded(underlying).permutation(index[has_index])
            borrowed[has_index] += np.sqrt(max(total - beta * beta, 0.0)) * others
        returns = np.where(is_borrowed, borrowed, returns)
    lacks_surface = np.isnan(surface[:, 0, LEVEL])
    usual_moves = np.zeros(surface.shape)
    of_market = np.nan_to_num(np.where(np.isnan(index), returns / USUAL_VOL_RATIO, index))
    usual_moves[..., LEVEL] = _LEVEL_PER_RETURN * of_market[:, None] * level_shape(terms)
    of_index = history.surface_moves(name, days, terms)
    of_index[..., BASIS] *= 0.0
    for lender in (of_index, usual_moves):
        surface = np.where(np.isnan(surface), lender, surface)
    notes = BITS["borrowed_from_index"] * is_borrowed
    notes |= BITS["vol_changes_imputed"] * (lacks_surface & legs.is_option.any())
    return Moves(returns, surface, np.nan_to_num(rates)), notes


def _rolling(values: Floats, size: int) -> Floats:
    """Sums of `size` sessions in a row."""
    count = max(len(values) - size + 1, 0)
    return np.asarray(sum(values[lag : lag + count] for lag in range(size)))


def _largest_apart(losses: Floats, is_usable: Flags, size: int) -> list[int]:
    chosen: list[int] = []
    usable = np.flatnonzero(is_usable)
    for first in usable[np.argsort(-losses[usable], kind="stable")[: 2 * size * WORST]]:
        if all(abs(first - other) >= size for other in chosen):
            chosen.append(int(first))
    return chosen[:WORST]
