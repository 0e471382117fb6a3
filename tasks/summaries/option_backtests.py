"""The backtests of single-option VaR, pooled by underlying and broken down in several ways."""

import datetime as dt
from collections import defaultdict
from functools import partial
from typing import NamedTuple, Self

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.pooled import backtest_pooled
from gregas.quant.backtest.regimes import REGIMES
from gregas.quant.backtest.subsets import SUBSETS, SubsetTally, backtest_subsets
from gregas.quant.backtest.tally import Layout, Tally
from gregas.quant.backtest.verdicts import Rules
from gregas.quant.markets import MARKETS, Market
from gregas.quant.var.sample import MATURITY_BUCKETS, MONEYNESS_BUCKETS
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.summaries import checkpoints
from gregas.tasks.summaries.backtest_forecasts import (
    STORED_VARIANTS,
    Piece,
    forecast_days,
    read_pieces,
)
from gregas.tasks.summaries.backtest_table import backtest_rules, replace_backtests
from gregas.tasks.summaries.checkpoints import Checkpoint
from gregas.tasks.summaries.read_ahead import one_ahead
from gregas.tasks.warehouse.statements import insert
from gregas.tasks.warehouse.var_view import WIDE_TABLES

NAME = "var_backtests"
REVISION = 2
AXES = {
    "type": ("call", "put"),
    "moneyness_bucket": MONEYNESS_BUCKETS,
    "maturity_bucket": MATURITY_BUCKETS,
}
BREAKDOWNS = {
    "total": (),
    "type": ("type",),
    "type_moneyness": ("type", "moneyness_bucket"),
    "type_maturity": ("type", "maturity_bucket"),
    "type_moneyness_maturity": tuple(AXES),
}
KEYS_READ_AT_ONCE = 256  # a key's tallies take about 1 MB
KEYS_WRITTEN_AT_ONCE = 64
UNSETTLED = checkpoints.UNSETTLED


class _Totals(NamedTuple):
    whole: Tally
    subsets: SubsetTally

    @classmethod
    def restored(cls, stored: Checkpoint | None, layout: Layout) -> Self:
        if stored is None:
            return cls(Tally.empty(layout), SubsetTally.empty(layout))
        counts, losses, spans, blocks, rivals, dates, *own = checkpoints.unpack(stored.state)
        whole = Tally(counts, losses, spans, blocks, rivals, int(dates))
        return cls(whole, SubsetTally(own[0], own[1], whole.dates))

    def checkpoint(self, before: dt.date) -> Checkpoint:
        parts = *vars(self.whole).values(), self.subsets.blocks, self.subsets.spans
        return Checkpoint(before, checkpoints.pack(*parts))

    def add(self, piece: Piece, start: int, stop: int, layout: Layout) -> None:
        self.whole.add(piece.forecasts.rows(0, stop), layout, start)
        self.subsets.add(
            piece.forecasts.rows(start, stop), piece.circumstances.rows(start, stop), layout
        )


def refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    layout = Layout(settings.var.confidences, STORED_VARIANTS, AXES, BREAKDOWNS)
    for chunk in _chunks(sorted(keys), KEYS_READ_AT_ONCE):
        totals: dict[str, _Totals] = {}
        for (market, first), stored in _resume(connection, chunk, layout).items():
            totals |= _catch_up(connection, stored, first, MARKETS[market], layout)
        judge = partial(_judge, totals, layout, backtest_rules(settings))
        for results in one_ahead(judge, _chunks(chunk, KEYS_WRITTEN_AT_ONCE)):
            _write(connection, *results)


def _chunks(keys: list[str], size: int) -> list[list[str]]:
    return [keys[start : start + size] for start in range(0, len(keys), size)]


def _stamp(layout: Layout) -> str:
    """A checkpoint serves only while this is unchanged."""
    return f"{REVISION} {layout!r} {SUBSETS}"


def _resume(
    connection: DuckDBPyConnection, keys: list[str], layout: Layout
) -> dict[tuple[str, dt.date], dict[str, _Totals]]:
    """Each key's totals, by market and by the date from which its forecasts are yet to be added."""
    stored = checkpoints.resume(connection, NAME, keys, _stamp(layout))
    markets = connection.execute(
        "SELECT ticker, market FROM instruments WHERE ticker IN (SELECT unnest(?::VARCHAR[]))",
        [keys],
    ).fetchall()
    groups: dict[tuple[str, dt.date], dict[str, _Totals]] = defaultdict(dict)
    for key, market in markets:
        first = stored[key].before if key in stored else dt.date.min
        groups[market, first][key] = _Totals.restored(stored.get(key), layout)
    return groups


def _catch_up(
    connection: DuckDBPyConnection,
    totals: dict[str, _Totals],
    first: dt.date,
    market: Market,
    layout: Layout,
) -> dict[str, _Totals]:
    """Add the forecasts from `first` on, with a checkpoint at each key's last settled month."""
    days = forecast_days(connection, list(totals), first)
    # A key with no recent forecast moves on too, or each run would search ever further back.
    changed = connection.sql(
        "SELECT key AS underlying, min(since) AS date FROM internal.summaries_due "
        "WHERE summary = ? AND list_contains(?, key) GROUP BY key",
        params=[NAME, list(totals)],
    ).pl()
    settled = dict(
        pl.concat([days.drop("rows"), changed])
        .group_by("underlying")
        .agg((pl.max("date") - UNSETTLED).dt.month_start())
        .filter(pl.col("date") > first)
        .iter_rows()
    )
    passed = {}
    for piece in read_pieces(connection, days, market, layout):
        key, size = piece.underlying, piece.forecasts.day.size
        done = piece.forecasts.count_before(piece.start)
        cut = piece.forecasts.count_before(settled.get(key, dt.date.max))
        if cut < size:
            totals[key].add(piece, done, cut, layout)
            passed[key] = totals[key].checkpoint(settled.pop(key))
            done = max(done, cut)
        totals[key].add(piece, done, size, layout)
    passed |= {key: totals[key].checkpoint(before) for key, before in settled.items()}
    checkpoints.store(connection, NAME, _stamp(layout), passed)
    return totals


def _judge(
    totals: dict[str, _Totals], layout: Layout, rules: Rules, keys: list[str]
) -> tuple[list[str], pl.DataFrame, pl.DataFrame]:
    """The keys, their pooled backtests and those of their subsets. It uses their totals up."""
    own = {key: totals.pop(key) for key in keys if key in totals}
    pooled = backtest_pooled({key: each.whole for key, each in own.items()}, layout, rules)
    return keys, pooled, backtest_subsets(own, layout, rules) if own else pl.DataFrame()


def _write(
    connection: DuckDBPyConnection, keys: list[str], pooled: pl.DataFrame, subsets: pl.DataFrame
) -> None:
    replace_backtests(connection, "options", keys, pooled)
    for table in ("var_backtests_by_regime", "var_backtests_marked"):
        connection.execute(f"DELETE FROM {table} WHERE list_contains(?, underlying)", [keys])
    if subsets.is_empty():
        return
    rows = subsets.rename({"key": "underlying"})
    is_regime = pl.col("subset").is_in(REGIMES)
    by_regime = rows.filter(is_regime).rename({"subset": "regime"}).drop("untested")
    by_regime = by_regime.with_columns(scope=pl.lit("options"), horizon_days=1)
    insert(connection, "var_backtests_by_regime", by_regime)
    insert(
        connection, "var_backtests_marked", rows.remove(is_regime).rename({"subset": "outcomes"})
    )


SUMMARIES = (
    Summary(
        name=NAME,
        reads=(*WIDE_TABLES, "volatility_regimes", "option_marked_pnl"),
        refresh=refresh,
        shaped_by=lambda settings: (settings.backtest, settings.var.confidences),
        revision=REVISION,
    ),
)
