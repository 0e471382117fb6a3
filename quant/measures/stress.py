"""Portfolios repriced at once under stated shocks."""

import itertools
from collections.abc import Iterable

import numpy as np
import polars as pl

from gregas.quant.measures.book import Book
from gregas.quant.measures.totals import sum_valued
from gregas.quant.portfolio.largest_loss import within_largest_loss
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.shocks.stated import CURVE_SHAPES, CurveShifts, SpotAndVolShifts
from gregas.quant.support.arrays import Floats
from gregas.quant.support.session_windows import runs


def stress_grid(book: Book) -> pl.DataFrame:
    """The rows of portfolio_stress. Every underlying is shocked alike, and no time passes."""
    pairs = list(itertools.product(book.rules.spot_shocks, book.rules.vol_shocks))
    labels = pl.DataFrame(pairs, {"spot_shock": float, "vol_shock": float}, orient="row")
    rows = book.positions.filter(is_at_risk())
    legs = legs_of(rows, book.past.market, horizon=0)
    other_side = legs_of(rows.with_columns(-pl.col("quantity")), book.past.market, horizon=0)
    gains = -reprice(legs, SpotAndVolShifts(labels["spot_shock"], labels["vol_shock"])).losses
    groups = rows.with_row_index("row").group_by(*PORTFOLIO_DAY, "underlying").agg("row")
    for places in (each.to_numpy() for each in groups["row"]):
        losses = within_largest_loss(legs.take(places), -gains[:, places])
        # What one side gains, the other loses.
        gains[:, places] = within_largest_loss(other_side.take(places), -losses)
    return by_portfolio_day(book.positions, labels, gains)


def rate_stress(book: Book) -> pl.DataFrame:
    """The rows of portfolio_rate_stress. Forwards follow the rates, and spots stay."""
    pairs = list(itertools.product(CURVE_SHAPES, book.rules.rate_shocks))
    labels = pl.DataFrame(pairs, {"shape": str, "rate_shock": float}, orient="row")
    legs = legs_of(book.positions.filter(is_at_risk()), book.past.market, horizon=0)
    gains = -reprice(legs, CurveShifts(labels["shape"], labels["rate_shock"])).losses
    return by_portfolio_day(book.positions, labels, gains)


def by_portfolio_day(
    positions: pl.DataFrame, labels: pl.DataFrame, gains: Iterable[Floats]
) -> pl.DataFrame:
    """A row for each of `labels` and each portfolio day, from the gains of the legs at risk."""
    days = runs(positions, *PORTFOLIO_DAY)
    at_risk = positions.select(is_at_risk()).to_series().to_numpy()
    of_all, totals = np.zeros(positions.height), []
    for each in gains:
        of_all[at_risk] = each
        totals.append(sum_valued(of_all, positions, days))
    rows = days.select(PORTFOLIO_DAY).join(labels, how="cross", maintain_order="left_right")
    return rows.with_columns(pnl=pl.Series(np.array(totals).T.ravel(), nan_to_null=True))
