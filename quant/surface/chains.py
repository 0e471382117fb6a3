"""Arranges days, expiries and quotes for the solver, and reads its answer."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gregas.quant.chain.analytics import with_terms
from gregas.quant.chain.quotes import mid
from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.support.arrays import Floats
from gregas.quant.surface import beliefs, noise, solver
from gregas.quant.surface.marks import has_plausible_strike

DAY = ["underlying", "date"]
SLICE = [*DAY, "years"]  # two expiries with no business day between them share one smile

_PARITY_QUOTES = 2  # calls, and as many puts, without which the day says nothing of its forwards
_GAP_SPREADS = (0.05, 0.1, 0.6)  # of the solver's three gaps, in daily deviations
_OPENING_SHARE = 0.6  # of the day's return, made after the opening
_MAX_FUTURES_YIELD, _MAX_FUTURES_GAP = 0.25, 0.05  # beyond, the future is on another scale
_FUTURES_YEARS = 1.0  # later ones count only for an option of the same expiry


class Solution(NamedTuple):
    factors: Floats  # the lasting ones, for each day
    precision: Floats  # of those
    expiries: pl.DataFrame  # with level, skew, bend, basis, quotes_used, information, squared_error


def with_discounts(terms: pl.DataFrame, vertices: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The rows of date and expiry that have time left, with years and discount (null: no curve)."""
    dated = with_terms(terms, vertices, market).filter(pl.col("years") > 0)
    return dated.select(
        *terms.columns, "years", discount=(-continuous_rate_expr() * pl.col("years")).exp()
    )


def usable_quotes(
    quotes: pl.DataFrame, days: pl.DataFrame, expiries: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """The live quotes with a price that an option could have, in the solver's order."""
    price = pl.coalesce(mid(), noise.traded_close())
    return (
        quotes.join(expiries.select(*DAY, "expiry", "years", "discount"), on=[*DAY, "expiry"])
        .join(days.select(*DAY, "spot", "day_variance"), on=DAY)
        .with_columns(spot=pl.coalesce("underlying_price", "spot"))
        .filter(price > 0, pl.col("discount") > 0, pl.col("spot") > 0, has_plausible_strike(market))
        .sort(*SLICE, "strike", "ticker", "expiry")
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
    calls = (pl.col("type") == "call").sum()
    paired = quotes.group_by(DAY).agg(pairs=pl.min_horizontal(calls, pl.len() - calls))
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
    prior: beliefs.Belief,
    start: Floats,
    market: Market,
) -> Solution:
    """Fit `days`, which are sorted and have day_variance, log_return and forward_source.

    `prior` and `start` have a row for each. `quotes` and `futures` are the usable ones.
    """
    quoted = quotes.group_by(SLICE).len()
    slices = (
        pl.concat([expiries.select(SLICE), futures.select(SLICE)])
        .unique()
        .join(days, on=DAY, how="semi")
        .join(quoted, on=SLICE, how="left")
        .join(futures.group_by(SLICE).agg(pl.col("futures_basis").median()), on=SLICE, how="left")
        .sort(SLICE)
        .with_columns(pl.col("len").fill_null(0), place=pl.int_range(pl.len()).over(DAY))
    )
    counts = days.join(slices.group_by(DAY).len(), on=DAY, how="left", maintain_order="left")["len"]
    years, place = slices["years"].to_numpy(), slices["place"].to_numpy()
    mean, precision = _with_gaps(prior, days)
    factors = mean.copy()
    factors[:, solver.LASTING] = start
    roots = np.zeros_like(precision)
    smiles, quality = np.zeros((slices.height, 4)), np.zeros((slices.height, 3))
    observed = noise.observations(quotes.join(days, on=DAY, how="semi", maintain_order="left"))
    global DEBUG
    DEBUG = _records(
        **_spans(counts),
        mean=mean,
        precision=precision,
        frees_forward=days["forward_source"].is_not_null(),
        steps=np.zeros(days.height),
        scale0=np.zeros(days.height),
        scale1=np.zeros(days.height),
    )
    solver.solve_days(
        DEBUG,
        _records(
            **_spans(slices["len"]),
            **beliefs.deviations(years, place, market),
            years=years,
            futures_basis=slices["futures_basis"],
        ),
        _records(**observed.to_dict()),
        factors,
        roots,
        smiles,
        quality,
    )
    names = ("level", "skew", "bend", "basis", "quotes_used", "information", "squared_error")
    fitted = dict(zip(names, np.hstack([smiles, quality]).T, strict=True))
    lasting = roots[:, solver.LASTING, solver.LASTING]
    return Solution(
        factors[:, solver.LASTING],
        lasting @ lasting.transpose(0, 2, 1),
        slices.select(*SLICE, "place").with_columns(**fitted),
    )


def _with_gaps(prior: beliefs.Belief, days: pl.DataFrame) -> tuple[Floats, Floats]:
    """The mean and precision of all the solver's factors."""
    mean = np.zeros((days.height, solver.FACTORS))
    precision = np.zeros((days.height, solver.FACTORS, solver.FACTORS))
    mean[:, solver.LASTING] = prior.mean
    mean[:, solver.OPENING_GAP] = -_OPENING_SHARE * days["log_return"].fill_null(0).to_numpy()
    precision[:, solver.LASTING, solver.LASTING] = np.linalg.inv(prior.covariance)
    for gap, spread in enumerate(_GAP_SPREADS):
        precision[:, gap, gap] = 1 / (spread**2 * days["day_variance"].to_numpy())
    return mean, precision


def _spans(counts: pl.Series) -> dict[str, Any]:
    stop = counts.fill_null(0).cast(pl.Int64).cum_sum()
    return {"start": stop.shift(fill_value=0), "stop": stop}


def _records(**columns: Any) -> solver.Records:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    fields = [(name, each.dtype, each.shape[1:]) for name, each in arrays.items()]
    records = np.empty(len(next(iter(arrays.values()))), np.dtype(fields, align=True))
    for name, each in arrays.items():
        records[name] = each
    return records
