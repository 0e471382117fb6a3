"""Builds small warehouses without Prefect. All generated data here is synthetic."""

import datetime as dt
import itertools

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from gregas.quant import black_scholes
from gregas.quant.markets import B3
from gregas.tasks.engine import catalog
from gregas.tasks.engine.planner import Request
from gregas.tasks.engine.runner import compute
from gregas.tasks.home import Home
from gregas.tasks.loading.audit import Source
from gregas.tasks.loading.loader import files_in, load_file, store_parsed
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse.statements import execute

# Settings for a home whose tests read no hypothetical backtest, which takes seconds a book.
SHORT_REPLAY = "[book]\nreplay_days = 3\n"

_file_numbers = itertools.count()


def store(warehouse, file=None, market=None, kind="test", replace=False, **frames):
    """Load frames, named by input table, as one file. The same `file` again corrects it."""
    numbered = {table: rows.with_row_index("line", 2) for table, rows in frames.items()}
    parsed = Parsed(kind, numbered, sum(map(len, frames.values())), market=market)
    source = Source(file or f"synthetic-{next(_file_numbers)}")
    return store_parsed(warehouse, parsed, source, replace=replace)


def run(warehouse, first=None, last=None, **narrowing):
    """Compute, and insist that nothing failed."""
    outcomes = compute(warehouse, Request(first, last, **narrowing))
    assert not [each.failures for each in outcomes if each.failures]
    return outcomes


def query(warehouse, sql, *parameters):
    return execute(warehouse.connection, sql, parameters)


def build_home(folder, paths, **request):
    """Load real files into a new home, compute and publish."""
    home = Home.find(folder)
    with open_warehouse(home) as warehouse:
        for path in files_in(paths):
            outcome = load_file(warehouse, path)
            assert outcome.outcome == "loaded", outcome
        run(warehouse, **request)
        warehouse.publish()
    return home


def results(connection):
    """Every table but the bookkeeping, sorted, for comparing two warehouses."""
    names = connection.sql(
        "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main' "
        "AND table_name NOT IN ('loads', 'validations', 'quarantine', 'withdrawn_positions', "
        "'restatements')"
    ).fetchall()
    staged = {table for stage in catalog.stages().values() for table in stage.writes}
    return {
        table: connection.sql(
            f"SELECT COLUMNS(lambda c: c <> 'load_id') FROM {table} ORDER BY ALL"
        ).pl()
        for table in sorted(staged | {name for (name,) in names})
    }


def assert_same_results(left, right):
    assert left.keys() == right.keys()
    for table in left:
        try:
            assert_frame_equal(left[table], right[table], check_exact=True)
        except AssertionError as error:
            raise AssertionError(f"{table}: {error}") from None


def small_market(
    underlyings=("AAAA3", "BBBB4"), last=dt.date(2022, 3, 31), option_days=40, history=300, seed=1
):
    """Frames by input table: GARCH prices, a flat CDI, and noisy chains on the last sessions."""
    random = np.random.default_rng(seed)
    days = B3.shift(last, np.arange(1 - history - option_days, 1))
    expiries = B3.shift((np.datetime64(last, "M") + np.arange(-24, 4)).astype("M8[D]") + 17, 0)
    prices, options = [], []
    for name in underlyings:
        variance, spot, closes = 4e-4, 30.0, []
        for shock in random.standard_normal(days.size):
            spot *= np.exp(shock * variance**0.5)
            variance *= 0.12 * shock**2 + 0.83
            variance += 2e-5
            closes.append(round(spot, 2))
        prices.append(pl.DataFrame({"date": days, "ticker": name, "close": closes}))
        strikes = np.round(closes[history] * np.linspace(0.85, 1.15, 7), 2)
        for day, close in zip(days[history:], closes[history:], strict=True):
            live = expiries[expiries > day][:3]
            expiry, strike, is_call = (a.ravel() for a in np.meshgrid(live, strikes, [True, False]))
            vol = (
                0.32 + 0.02 * random.standard_normal() + 0.005 * random.standard_normal(strike.size)
            )
            years = B3.years(day, expiry)
            value = black_scholes.price(is_call, close, strike, years, np.log(1.1), 0, vol)
            chain = pl.DataFrame(
                {"expiry": expiry, "strike": strike, "is_call": is_call, "close": value.round(2)}
            )
            letter = (pl.col("expiry").dt.month() + 12 * ~pl.col("is_call")).replace_strict(
                dict(enumerate("ABCDEFGHIJKLMNOPQRSTUVWX", 1))
            )
            options.append(
                chain.with_columns(
                    date=pl.lit(day.item()),
                    ticker=pl.format(name[:4] + "{}{}", letter, pl.col("strike").rank("dense")),
                    underlying=pl.lit(name),
                    type=pl.when("is_call").then(pl.lit("call")).otherwise(pl.lit("put")),
                    trades=pl.Series(random.integers(1, 60, strike.size)),
                )
                .filter(pl.col("close") > 0, random.random(strike.size) > 0.05)
                .drop("is_call")
            )
    rates = pl.DataFrame({"date": days, "curve": "CDI", "business_days": 1, "rate": 0.1})
    return {
        "prices": pl.concat(prices),
        "curve_vertices": rates,
        "option_quotes": pl.concat(options),
    }
