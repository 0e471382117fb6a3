"""The call portfolios of Barbedo, Araújo and Lemgruber, over the expiries that have passed."""

import datetime as dt
import itertools
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.pooled import backtest_pooled
from gregas.quant.markets import MARKETS
from gregas.quant.paper_portfolios.portfolios import (
    VAR_COLUMNS,
    options_of,
    portfolio_layout,
)
from gregas.quant.paper_portfolios.progress import (
    NO_PROGRESS,
    Progress,
    StudiedSet,
    carry_on,
    digest,
)
from gregas.quant.paper_portfolios.scores import score_months
from gregas.quant.paper_portfolios.selection import (
    Limits,
    Sample,
    candidates_by_month,
    select_samples,
)
from gregas.sql import query
from gregas.tasks.engine.contract import Summary
from gregas.tasks.settings import Settings
from gregas.tasks.settings.research import PaperSettings
from gregas.tasks.summaries import checkpoints
from gregas.tasks.summaries.backtest_table import backtest_rules, replace_backtests
from gregas.tasks.summaries.paper_progress import load_progress, store_progress
from gregas.tasks.warehouse.statements import execute, insert

NAME = "paper_portfolios"
TABLES = ("paper_sets", "paper_samples", "paper_series", "internal.paper_option_scores")
# Monthly expiries are over by this day. Advancing only then spares the other daily runs the work.
CUTOFF_DAY = 25


class PaperSet(NamedTuple):
    """A row of `paper_sets`, and what is needed to backtest it."""

    underlyings: tuple[str, ...]
    through: dt.date | None
    status: str
    message: str | None = None
    market: str = ""

    @property
    def name(self) -> str:
        return "+".join(self.underlyings)


def refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> list[str]:
    """The sets share their options and their tables, so they all advance together."""
    sets = _choose_sets(connection, settings.paper)
    changes = _changes(connection, sets)
    stored = connection.sql("SELECT portfolio, through FROM paper_sets").fetchall()
    if set(stored) == {(each.name, each.through) for each in sets} and not changes:
        return []
    stamp = repr((_shaped_by(settings), sorted(each.name for each in sets)))
    progress, expected = load_progress(connection, NAME, stamp, min(changes, default=dt.date.max))
    samples = _select(connection, sets, settings, progress.before)
    if progress.tallies and digest(_studied(samples), progress.before) != expected:
        progress = NO_PROGRESS
        samples = _select(connection, sets, settings, progress.before)

    connection.execute("DELETE FROM var_backtests WHERE scope = 'paper_portfolios'")
    for table in TABLES:
        is_monthly = table in ("paper_samples", "paper_series")
        recent = f"WHERE expiry_month >= '{progress.before}'" if is_monthly else ""
        connection.execute(f"DELETE FROM {table} {recent}")
    checkpoints.forget(connection, NAME)
    if studied := _studied(samples):
        kept = _backtest(connection, progress, studied, settings)
        store_progress(connection, NAME, stamp, kept, digest(studied, kept.before))
    _record_samples(connection, samples)
    return _record_sets(connection, sets, settings.paper)


def _choose_sets(connection: DuckDBPyConnection, chosen: PaperSettings) -> list[PaperSet]:
    ranked = connection.sql(query("paper_underlyings")).fetchall()
    markets = {underlying: market for underlying, market, _ in ranked}
    last_dates = {underlying: last for underlying, _, last in ranked}
    by_default = [
        combination
        for market in MARKETS
        for size in (2, 3)
        for combination in itertools.combinations(
            sorted([name for name in markets if markets[name] == market][: chosen.most_traded]),
            size,
        )
    ]

    def describe(names: tuple[str, ...]) -> PaperSet:
        if missing := [name for name in names if name not in markets]:
            return PaperSet(
                names, None, "no_forecasts", f"no VaR of {', '.join(missing)} is stored"
            )
        if len({markets[name] for name in names}) > 1:
            return PaperSet(names, None, "mixed_markets", "the underlyings must share a market")
        last = min(last_dates[name] for name in names)
        through = (last - dt.timedelta(CUTOFF_DAY - 1)).replace(day=CUTOFF_DAY)
        return PaperSet(names, through, "ok", market=markets[names[0]])

    return [describe(names) for names in chosen.sets or by_default]


def _changes(connection: DuckDBPyConnection, sets: list[PaperSet]) -> list[dt.date]:
    """The dates from which the forecasts behind the studied expiries have changed."""
    due = connection.sql(
        "SELECT key, since FROM internal.summaries_due WHERE summary = ?", params=[NAME]
    ).fetchall()
    return [
        since or dt.date.min
        for key, since in due
        for each in sets
        if key in each.underlyings and (since is None or (each.through and since <= each.through))
    ]


def _select(
    connection: DuckDBPyConnection, sets: list[PaperSet], settings: Settings, first: dt.date
) -> dict[PaperSet, list[Sample]]:
    """The samples that expire from `first` on."""
    chosen = settings.paper
    limits = Limits(chosen.max_series, chosen.min_days, chosen.max_portfolios)
    wanted = {s: [(name, s.through) for name in s.underlyings] for s in sets if s.through}
    calls = f"FROM ({query('paper_calls')}) WHERE expiry >= $4"
    candidates = {
        (name, through): candidates_by_month(
            connection.sql(calls, params=[name, through, settings.var.confidences[0], first]).pl()
        )
        for name, through in set(itertools.chain(*wanted.values()))
    }
    return {
        each: select_samples([candidates[member] for member in members], limits)
        for each, members in wanted.items()
    }


def _studied(samples: dict[PaperSet, list[Sample]]) -> dict[str, StudiedSet]:
    return {
        each.name: StudiedSet(MARKETS[each.market], each.through, [s for s in found if s.legs])
        for each, found in samples.items()
        if each.through
    }


def _backtest(
    connection: DuckDBPyConnection,
    progress: Progress,
    sets: dict[str, StudiedSet],
    settings: Settings,
) -> Progress:
    """Write the backtests and the scores, and return the progress to keep."""
    chosen = options_of([sample for each in sets.values() for sample in each.samples]).unique()
    option_var = execute(
        connection,
        f"""SELECT date, underlying, ticker, expiry, confidence, moneyness_bucket, maturity_bucket,
            price, pnl, pnl_status, {", ".join(VAR_COLUMNS)}
        FROM internal.published_var SEMI JOIN chosen USING (date, underlying, ticker, expiry)
        WHERE date >= ? AND list_contains(?, confidence)""",
        [chosen["date"].min() or dt.date.max, list(settings.var.confidences)],
        chosen=chosen,
    )
    layout = portfolio_layout(settings.var.confidences)
    kept, whole = carry_on(progress, sets, option_var, layout)
    rows = backtest_pooled(whole.tallies, layout, backtest_rules(settings))
    rows = rows.with_columns(type=pl.lit("call"), maturity_bucket=pl.lit("all"))
    replace_backtests(connection, "paper_portfolios", list(sets), rows)
    scores = pl.DataFrame(score_months(whole.score_sums), infer_schema_length=None)
    insert(connection, "internal.paper_option_scores", scores)
    return kept


def _record_samples(connection: DuckDBPyConnection, samples: dict[PaperSet, list[Sample]]) -> None:
    every = [(each, sample) for each, found in samples.items() for sample in found]
    months = [
        {
            "portfolio": each.name,
            "expiry_month": sample.month,
            "status": sample.status,
            "days": sample.dates.size,
            "series_per_underlying": sample.series,
            "portfolios": sample.series ** len(each.underlyings),
            "first_date": min(sample.dates.tolist(), default=None),
            "last_date": max(sample.dates.tolist(), default=None),
        }
        for each, sample in every
    ]
    insert(connection, "paper_samples", pl.DataFrame(months, infer_schema_length=None))
    series = [(each.name, sample.month, *leg) for each, sample in every for leg in sample.legs]
    columns = ["portfolio", "expiry_month", "underlying", "ticker", "expiry"]
    insert(connection, "paper_series", pl.DataFrame(series, columns, orient="row"))


def _record_sets(
    connection: DuckDBPyConnection, sets: list[PaperSet], chosen: PaperSettings
) -> list[str]:
    """Write each set's status, and return the warnings."""
    warnings = []
    for each in sets:
        status, message = each.status, each.message
        ((months, capped, used),) = connection.execute(
            "SELECT count(*), count(*) FILTER (status = 'capped'), count(*) FILTER (days > 0) "
            "FROM paper_samples WHERE portfolio = ?",
            [each.name],
        ).fetchall()
        if capped:
            message = (
                f"{capped} of {months} expiry months took fewer series, to stay within "
                f"{chosen.max_portfolios:,} combinations: raise max_portfolios under [paper] "
                "for more"
            )
        if message:
            warnings.append(f"Paper portfolios {each.name}: {message}")
        if status == "ok" and not used:
            status = "no_sample"
            message = f"no past expiry month has calls with {chosen.min_days} days in common"
        connection.execute(
            "INSERT INTO paper_sets VALUES (?, ?, ?, ?)", [each.name, each.through, status, message]
        )
    return warnings


def _shaped_by(settings: Settings) -> object:
    return settings.paper, settings.backtest, settings.var.confidences


SUMMARIES = (
    Summary(name=NAME, reads=("internal.published_var",), refresh=refresh, shaped_by=_shaped_by),
)
