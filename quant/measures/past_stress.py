"""A portfolio of today under the moves of every past day and week, at their full size."""

import numpy as np
import polars as pl

from gregas.quant.factors.history import Histories, MarketHistory, PastRows, history_between
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.products.legs import Legs
from gregas.quant.shocks.past import PastMoves, rolling_sums
from gregas.quant.support.arrays import Flags, Floats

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
    is_partial = positions.group_by(PORTFOLIO_DAY).agg(~pl.col("is_valued").all())
    found = []
    for (portfolio, date), rows in held.partition_by(PORTFOLIO_DAY, as_dict=True).items():
        partial = is_partial.filter(portfolio=portfolio, date=date)["is_valued"].item()
        days = slice(history.place_of(date) + 1)
        worst = _worst(legs_of(rows, past.market, 0), history, days, BITS["partial"] * partial)
        found += [(portfolio, date, *each) for each in worst]
    schema = pl.Schema(SCHEMA | {"caveats": pl.Int64()})
    rows = pl.DataFrame(found, schema, orient="row").fill_nan(None)
    return rows.with_columns(caveats=caveats.as_text(rows["caveats"]))


def _worst(legs: Legs, history: MarketHistory, days: slice, own_caveats: int) -> list[tuple]:
    index = history.spot(history.market.index).returns[days]
    notes, is_known = np.full(index.size, own_caveats), np.zeros(index.size, bool)
    losses = {span: np.zeros(max(index.size - size + 1, 0)) for span, size in SPANS.items()}
    shocks = {span: PastMoves(history, days, size) for span, size in SPANS.items()}
    for _, places in legs.split("underlying_code"):
        step = _PRICES_AT_ONCE // places.size + 1
        for span, moves in shocks.items():
            for start in range(0, moves.size, step):
                part = slice(start, start + step)
                found = reprice(legs.take(places), moves.within(part), is_bounded=True)
                losses[span][part] += found.losses.sum(axis=1)
                if span == "day":
                    # What has no move that day, even from the index, stays still.
                    notes[part] |= np.where(found.is_known, found.caveats, BITS["partial"])
                    is_known[part] |= found.is_known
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
