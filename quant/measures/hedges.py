"""Sizes single hedges on the VaR's own scenarios."""

import numpy as np
import polars as pl

from gregas.quant.factors.events import EventCalendar
from gregas.quant.factors.history import history_between
from gregas.quant.measures.book import Book
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.shocks.rescaled import scenarios_on
from gregas.quant.support.arrays import Floats

SIZED = pl.Schema({"ticker": pl.String, "quantity": pl.Float64, "tail_loss": pl.Float64})
# The sizes tried, as multiples of the one whose losses vary as much as the book's.
_MULTIPLES = np.linspace(0.025, 2.0, 80)
_ROUND_LOT = 100


def size_hedges(book: Book, candidates: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The quantity of each candidate that most cuts the losses around the VaR, the best first.

    An option is only bought, since a sale would swap a day's risk for a loss with no limit. The
    `tail_loss` that remains serves to rank, and is no forecast. Those that cut nothing have no row.

    Args:
        book: One portfolio on one date. Its past covers the candidates too.
        candidates: Rows of portfolio_positions for one unit each, with `most`: the largest
            quantity to try, or null.
    """
    held, candidates = book.positions.filter(is_at_risk()), candidates.filter(is_at_risk())
    if held.is_empty() or candidates.is_empty():
        return SIZED.to_frame()
    past, rules, date = book.past, book.rules.risk, held["date"][0]
    market, found = past.market, []
    history = history_between(past, market.shift(date, -rules.window - 1), date, book.histories)
    scenarios = scenarios_on(history, date, rules.window, True)
    calendar = EventCalendar(market, past.surfaces, past.garch_vols, rules.events, held["date"])
    own = reprice(legs_of(held, market, rules.horizon, calendar), scenarios)
    legs = legs_of(candidates, market, rules.horizon, calendar)
    for place, row in enumerate(candidates.iter_rows(named=True)):
        unit = reprice(legs.take(slice(place, place + 1)), scenarios)
        is_known = own.is_known & unit.is_known
        losses, unit_losses = own.losses[is_known].sum(axis=1), unit.losses[is_known, 0]
        if is_known.sum() < rules.min_scenarios or not unit_losses.std() > 0:
            continue
        sizes = _tradable(_MULTIPLES * losses.std() / unit_losses.std(), row)
        sizes = np.concatenate([[0.0], sizes, [] if row["strike"] else -sizes])
        remaining = _tail_loss(losses + sizes[:, None] * unit_losses, confidence)
        if best := remaining.argmin():
            found.append((row["ticker"], sizes[best], remaining[best]))
    return pl.DataFrame(found, SIZED, orient="row").sort("tail_loss", "ticker")


def _tradable(sizes: Floats, candidate: dict) -> Floats:
    """Whole contracts, or round lots from one lot up, and no more than `most`."""
    sizes = np.minimum(sizes, candidate["most"] or np.inf)
    lots = np.where((candidate["type"] != "future") & (sizes >= _ROUND_LOT), _ROUND_LOT, 1)
    return np.unique(sizes // lots * lots)


def _tail_loss(losses: Floats, confidence: float) -> Floats:
    """The mean of the worst scenarios, down to twice the VaR's rank.

    A size fitted to the VaR's own few scenarios would hedge those days and no others.
    """
    count = min(max(round(2 * (1 - confidence) * losses.shape[1]), 1), losses.shape[1])
    return np.asarray(np.sort(losses, axis=1)[:, -count:].mean(axis=1))
