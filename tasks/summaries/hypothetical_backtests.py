"""Replays each portfolio's shape over the past, adding only the days that the last run lacked.

Stored days are kept while a digest of all that they rest on is unchanged: the shape, the rules,
and the market's past up to that run. So they equal those of a fresh replay.
"""

import datetime as dt
import hashlib
from functools import cache

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.coverage import coverage_tests
from gregas.quant.factors.history import PastRows
from gregas.quant.measures.replay import replay
from gregas.quant.portfolio.valuation import POSITION_COLUMNS
from gregas.sql import query
from gregas.tasks.engine import catalog
from gregas.tasks.engine.contract import Batch
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.summaries.backtest_table import backtest_rules
from gregas.tasks.warehouse.statements import execute

TABLES = ("hypothetical_var", "hypothetical_backtests", "internal.replays")
# An unchanged holding drifts in moneyness and maturity, so its shape is taken anew this often.
_SHAPE_SESSIONS = 21
_SERIES = ["portfolio", "method", "vol_source", "confidence", "horizon_days"]
_WHOLE_MARKET = ""


def replayed_tables(
    connection: DuckDBPyConnection, settings: Settings, batch: Batch, past: PastRows
) -> dict[str, pl.DataFrame]:
    """The new rows of TABLES for the portfolios of `batch`, which all end on its one date."""
    book, as_of = settings.book, batch.last
    shapes = execute(connection, query("portfolio/replayed_shapes"), [batch.keys, _SHAPE_SESSIONS])
    shapes = shapes.drop_nulls("is_valued")
    if not book.replay_days or shapes.is_empty():
        return {}
    days = batch.market.shift(as_of, np.arange(-book.replay_days, 0) - book.horizon_days + 1)
    digests = _Digests(settings, batch, shapes, past)
    stored = execute(connection, "FROM internal.replays WHERE as_of <= ?", [as_of])
    done = {
        portfolio: then
        for portfolio, then, digest in stored.iter_rows()
        if digests.of(portfolio, then) == digest
    }
    found = [
        execute(
            connection,
            "FROM hypothetical_var WHERE list_contains(?, portfolio) AND date >= ?",
            [list(done), days[0].item()],
        )
    ]
    last_run = pl.col("portfolio").replace_strict(done, default=None, return_dtype=pl.Date)
    groups = shapes.with_columns(last_run=last_run).partition_by("last_run", as_dict=True)
    for (then,), own in groups.items():
        new = days if then is None else days[days > batch.market.shift(then, -book.horizon_days)]
        if not new.size:
            continue
        reads = inputs.valuation_reads(settings, earlier=new.size + book.horizon_days)
        frames = inputs.read_linked(connection, reads, batch)
        data = inputs.market_data(frames, batch.market, own["ticker"])
        if (rows := replay(own, data, past, inputs.risk_rules(settings), new)).height:
            found.append(rows.with_columns(as_of=as_of).select(found[0].columns))
    rows = pl.concat(found).with_columns(as_of=as_of).sort(*_SERIES, "date")
    names = shapes["portfolio"].unique().sort()
    states = names.to_frame().with_columns(
        as_of=as_of, digest=pl.Series([digests.of(name, as_of) for name in names])
    )
    return dict(zip(TABLES, (rows, _backtests(rows, shapes, settings), states), strict=True))


def _backtests(rows: pl.DataFrame, shapes: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    is_weak = pl.col("caveats").str.contains("partial|carried_surface")
    of_days = rows.group_by("portfolio").agg(
        pl.col("as_of").first(), weak_days=pl.col("date").filter(is_weak).n_unique()
    )
    of_shapes = shapes.group_by("portfolio").agg(
        shape_date=pl.col("date").first(), is_partial=~pl.col("is_valued").all()
    )
    return (
        coverage_tests(rows, _SERIES, backtest_rules(settings))
        .join(of_days, on="portfolio")
        .join(of_shapes, on="portfolio")
        .with_columns(is_hypothetical=True)
    )


class _Digests:
    """Of all that a portfolio's replay up to some date rests on."""

    def __init__(
        self, settings: Settings, batch: Batch, shapes: pl.DataFrame, past: PastRows
    ) -> None:
        self._rules = (
            inputs.risk_rules(settings),
            settings.book.replay_days,
            catalog.stage("portfolio_risk").revision,
        )
        hashed = shapes.select("portfolio", hash=shapes.select(POSITION_COLUMNS).hash_rows())
        self._shapes = dict(hashed.group_by("portfolio").agg(pl.col("hash").bitwise_xor()).rows())
        self._links = dict(batch.links.group_by("key").agg(pl.col("linked").sort()).rows())
        linked = batch.links["linked"].unique().implode()
        self._hashes = pl.concat(
            _hashed(rows, linked) for rows in past if isinstance(rows, pl.DataFrame)
        )
        self._until = cache(self._hashes_until)

    def of(self, portfolio: str, as_of: dt.date) -> str | None:
        if portfolio not in self._shapes:
            return None
        known = self._until(as_of)
        market = [known.get(name) for name in (_WHOLE_MARKET, *self._links[portfolio])]
        everything = repr((self._rules, self._shapes[portfolio], market))
        return hashlib.sha256(everything.encode()).hexdigest()

    def _hashes_until(self, as_of: dt.date) -> dict[str, int]:
        rows = self._hashes.filter(pl.col("date") <= as_of)
        return dict(rows.group_by("key").agg(pl.col("hash").bitwise_xor()).rows())


def _hashed(rows: pl.DataFrame, linked: pl.Series) -> pl.DataFrame:
    """Each row's date and hash, and its underlying if that is one of the `linked`."""
    names = [name for name in ("underlying", "ticker") if name in rows]
    own = (pl.when(pl.col(name).is_in(linked)).then(name) for name in names)
    return rows.select("date", key=pl.coalesce(*own, pl.lit(_WHOLE_MARKET)), hash=rows.hash_rows())
