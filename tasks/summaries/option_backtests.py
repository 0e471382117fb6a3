"""The backtests of single-option VaR, pooled by underlying, type, moneyness and maturity."""

import datetime as dt
from collections import defaultdict

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.pooled import backtest_pooled
from gregas.quant.backtest.tally import Layout, Tally
from gregas.quant.markets import MARKETS, Market
from gregas.quant.var.methods import variants
from gregas.quant.var.sample import MATURITY_BUCKETS, MONEYNESS_BUCKETS
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.summaries.backtest_forecasts import forecast_days, read_forecasts
from gregas.tasks.summaries.backtest_table import backtest_rules, replace_backtests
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
KEYS_READ_AT_ONCE = 256  # a tally takes under 1 MB
KEYS_WRITTEN_AT_ONCE = 64
# Outcomes and corrected files keep changing the latest days, so a stored tally ends before them.
UNSETTLED = dt.timedelta(days=14)


def refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    ordered = sorted(variants(), key=lambda each: (each.side, each.vol_source))
    layout = Layout(settings.var.confidences, tuple(ordered), AXES, BREAKDOWNS)
    for chunk in _chunks(sorted(keys), KEYS_READ_AT_ONCE):
        tallies: dict[str, Tally] = {}
        for (market, first), stored in _resume(connection, chunk, layout).items():
            tallies |= _catch_up(connection, stored, first, MARKETS[market], layout)
        for some in _chunks(chunk, KEYS_WRITTEN_AT_ONCE):
            ready = {key: tallies.pop(key) for key in some if key in tallies}
            rows = backtest_pooled(ready, layout, backtest_rules(settings))
            replace_backtests(connection, "options", some, rows)


def _chunks(keys: list[str], size: int) -> list[list[str]]:
    return [keys[start : start + size] for start in range(0, len(keys), size)]


def _stamp(layout: Layout) -> str:
    """A stored tally serves only while this is unchanged."""
    return f"{REVISION} {layout!r}"


def _resume(
    connection: DuckDBPyConnection, keys: list[str], layout: Layout
) -> dict[tuple[str, dt.date], dict[str, Tally]]:
    """Each key's tally, by market and by the date from which its forecasts are yet to be added."""
    connection.execute(
        """DELETE FROM internal.backtest_tallies AS stored
        WHERE layout <> $layout OR EXISTS (
            SELECT 1 FROM internal.summaries_due AS due
            WHERE summary = $name AND due.key = stored.underlying
                AND (due.since IS NULL OR due.since < stored.before))""",
        {"layout": _stamp(layout), "name": NAME},
    )
    found = connection.execute(
        """SELECT ticker, market, before, tally
        FROM instruments LEFT JOIN internal.backtest_tallies ON underlying = ticker
        WHERE ticker IN (SELECT unnest(?::VARCHAR[]))""",
        [keys],
    ).fetchall()
    groups: dict[tuple[str, dt.date], dict[str, Tally]] = defaultdict(dict)
    for key, market, before, stored in found:
        groups[market, before or dt.date.min][key] = (
            Tally.from_bytes(stored) if stored else Tally.empty(layout)
        )
    return groups


def _catch_up(
    connection: DuckDBPyConnection,
    tallies: dict[str, Tally],
    first: dt.date,
    market: Market,
    layout: Layout,
) -> dict[str, Tally]:
    """Add the forecasts from `first` on, storing each tally as it passes its last settled month."""
    days = forecast_days(connection, list(tallies), first)
    settled = dict(
        days.group_by("underlying")
        .agg((pl.max("date") - UNSETTLED).dt.month_start())
        .filter(pl.col("date") > first)
        .iter_rows()
    )
    to_store = []
    for key, forecasts, start in read_forecasts(connection, days, market, layout):
        done = forecasts.count_before(start)
        cut = forecasts.count_before(settled.get(key, dt.date.max))
        if cut < forecasts.day.size:
            tallies[key].add(forecasts.rows(0, cut), layout, done)
            to_store.append((key, settled.pop(key), _stamp(layout), tallies[key].to_bytes()))
            done = max(done, cut)
        tallies[key].add(forecasts, layout, done)
    _store(connection, to_store)
    return tallies


def _store(connection: DuckDBPyConnection, rows: list[tuple[str, dt.date, str, bytes]]) -> None:
    if rows:
        connection.execute(
            "DELETE FROM internal.backtest_tallies WHERE list_contains(?, underlying)",
            [[key for key, *_ in rows]],
        )
        stored = pl.DataFrame(rows, ["underlying", "before", "layout", "tally"], orient="row")
        insert(connection, "internal.backtest_tallies", stored)


SUMMARIES = (
    Summary(
        name=NAME,
        reads=WIDE_TABLES,
        refresh=refresh,
        shaped_by=lambda settings: (settings.backtest, settings.var.confidences),
        revision=REVISION,
    ),
)
