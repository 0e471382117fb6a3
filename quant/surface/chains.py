"""Arranges days, expiries and quotes for the solver, and reads its answer."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gregas.quant.chain.analytics import with_terms
from gregas.quant.index_scale import has_plausible_strike
from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.support.arrays import Floats
from gregas.quant.support.threads import in_slices
from gregas.quant.surface import factors, noise, solver
from gregas.quant.surface.factors import LASTING, Belief

DAY = ["underlying", "date"]
SLICE = [*DAY, "years"]  # two expiries with no business day between them share one smile

_PARITY_QUOTES = 2  # calls, and as many puts, without which the day says nothing of its forwards
_MAX_FUTURES_YIELD, _MAX_FUTURES_GAP = 0.25, 0.05  # beyond, the future is on another scale
_FUTURES_YEARS = 1.0  # later ones count only for an option of the same expiry
_DAYS_PER_SLICE = 100


class Solution(NamedTuple):
    factors: Floats  # the lasting ones, for each day
    precision: Floats  # of those
    # With day (its row of `days`), quotes (their count), level, skew, bend, basis, quotes_used,
    # information and squared_error.
    expiries: pl.DataFrame
    days: solver.Records  # as the solver left them
    quotes: solver.Records  # in the order of the expiries


def with_discounts(terms: pl.DataFrame, vertices: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The rows of date and expiry that have time left, with years and discount (null: no curve)."""
    curves = vertices.clear() if terms.is_empty() else vertices  # splitting them takes time
    dated = with_terms(terms, curves, market).filter(pl.col("years") > 0)
    return dated.select(
        *terms.columns, "years", discount=(-continuous_rate_expr() * pl.col("years")).exp()
    )


def usable_quotes(
    quotes: pl.DataFrame, days: pl.DataFrame, expiries: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """The live quotes with a price that an option could have, in the solver's order."""
    # Numbers are far quicker to sort than names.
    terms = (
        expiries.join(days.select(*DAY, "spot"), on=DAY)
        .sort(*SLICE, "expiry")
        .select(*SLICE, "expiry", "discount", "spot", term=pl.int_range(pl.len()))
    )
    prices = noise.sound_prices()
    is_call = pl.col("type") == "call"
    return (
        quotes.lazy()
        .join(terms.lazy(), on=[*DAY, "expiry"])
        .with_columns(**prices, spot=pl.coalesce("underlying_price", "spot"))
        .filter(
            pl.coalesce(*prices).is_not_null(),
            pl.col("discount") > 0,
            pl.col("spot") > 0,
            has_plausible_strike(market),
        )
        .sort("term", "strike", "ticker")
        .select(
            *(*SLICE, "strike", "spot", "discount", "trades", *prices),
            is_call=is_call,
            is_american_put=~is_call & pl.col("style").eq_missing("american"),
        )
        .collect()
    )


def usable_futures(
    futures: pl.DataFrame,
    days: pl.DataFrame,
    expiries: pl.DataFrame,
    vertices: pl.DataFrame,
    market: Market,
) -> pl.DataFrame:
    """Underlying, date, expiry, years, discount and futures_basis."""
    basis = noise.ratio(pl.col("settlement") * pl.col("discount"), pl.col("spot")).log()
    listed = expiries.select(*DAY, "expiry", is_listed=True)
    return (
        with_discounts(futures.join(days.select(*DAY, "spot"), on=DAY), vertices, market)
        .join(listed, on=[*DAY, "expiry"], how="left")
        .filter(
            pl.col("is_listed") | (pl.col("years") <= _FUTURES_YEARS),
            basis.abs() < _MAX_FUTURES_GAP + _MAX_FUTURES_YIELD * pl.col("years"),
        )
        .group_by(*DAY, "expiry", "years", "discount")
        .agg(futures_basis=basis.median())
    )


def with_forward_source(
    days: pl.DataFrame, quotes: pl.DataFrame, futures: pl.DataFrame
) -> pl.DataFrame:
    """Add forward_source: futures, parity, or null if the day has neither."""
    calls = pl.col("is_call").sum()
    priced = quotes.filter(pl.col("close").is_not_null() | (pl.col("bid") <= pl.col("ask")))
    paired = priced.group_by(DAY).agg(pairs=pl.min_horizontal(calls, pl.len() - calls))
    carried = futures.select(DAY).unique().with_columns(has_futures=True)
    return (
        days.join(paired, on=DAY, how="left", maintain_order="left")
        .join(carried, on=DAY, how="left", maintain_order="left")
        .with_columns(
            forward_source=pl.when("has_futures")
            .then(pl.lit("futures"))
            .when(pl.col("pairs") >= _PARITY_QUOTES)
            .then(pl.lit("parity"))
        )
        .drop("pairs", "has_futures")
    )


def solve(
    days: pl.DataFrame,
    expiries: pl.DataFrame,
    quotes: pl.DataFrame,
    futures: pl.DataFrame,
    prior: Belief,
    start: Floats,
    market: Market,
) -> Solution:
    """Fit `days`, which are sorted and have a row each in `prior` and `start`.

    They have day_variance, log_return, forward_source and is_hard_to_borrow.
    `quotes` and `futures` are the usable ones.
    """
    quoted = quotes.group_by(SLICE).len()
    slices = (
        pl.concat([expiries.select(SLICE), futures.select(SLICE)])
        .unique()
        .join(days.select(*DAY, "day_variance", "is_hard_to_borrow"), on=DAY)
        .join(quoted, on=SLICE, how="left")
        .join(futures.group_by(SLICE).agg(pl.col("futures_basis").median()), on=SLICE, how="left")
        .sort(SLICE)
        .with_columns(pl.col("len").fill_null(0), place=pl.int_range(pl.len()).over(DAY))
    )
    counts = days.join(slices.group_by(DAY).len(), on=DAY, how="left", maintain_order="left")["len"]
    years, place = slices["years"].to_numpy(), slices["place"].to_numpy()
    mean, precision = factors.with_gaps(prior, days, market)
    day_records = records(
        **spans(counts),
        mean=mean,
        precision=precision,
        factors=np.hstack([mean[:, : LASTING.start], start]),
        frees_forward=days["forward_source"].is_not_null(),
        vol_noise=np.tile(np.square(noise.VOL_NOISE), (days.height, 1)),
        scales=np.ones((days.height, 2)),
        wing_noise=np.full(days.height, noise.WING_NOISE),
    )
    expiry_records = records(
        **spans(slices["len"]),
        **factors.term_structure(years, place, slices["is_hard_to_borrow"].to_numpy(), market),
        years=years,
        futures_basis=slices["futures_basis"],
    )
    variances = np.repeat(slices["day_variance"].to_numpy(), slices["len"].to_numpy())
    quote_records = records(**noise.observations(quotes.with_columns(day_variance=variances)))
    smiles, quality = np.zeros((slices.height, 4)), np.zeros((slices.height, 3))
    shared = expiry_records, quote_records, smiles, quality
    in_slices(
        lambda part: solver.solve_days(day_records[part], *shared), days.height, _DAYS_PER_SLICE
    )
    names = ("level", "skew", "bend", "basis", "quotes_used", "information", "squared_error")
    fitted = dict(zip(names, np.hstack([smiles, quality]).T, strict=True))
    lasting = np.ascontiguousarray(day_records["precision"][:, LASTING, LASTING])
    return Solution(
        day_records["factors"][:, LASTING].copy(),
        lasting @ lasting.transpose(0, 2, 1),
        slices.select(
            *SLICE,
            quotes="len",
            day=pl.Series(np.repeat(np.arange(days.height), counts.fill_null(0))),
        ).with_columns(**fitted),
        day_records,
        quote_records,
    )


def spans(counts: pl.Series) -> dict[str, Any]:
    stop = counts.fill_null(0).cast(pl.Int64).cum_sum()
    return {"start": stop.shift(fill_value=0), "stop": stop}


def records(**columns: Any) -> solver.Records:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    fields = [(name, each.dtype, each.shape[1:]) for name, each in arrays.items()]
    records = np.empty(len(next(iter(arrays.values()))), np.dtype(fields, align=True))
    for name, each in arrays.items():
        records[name] = each
    return records
