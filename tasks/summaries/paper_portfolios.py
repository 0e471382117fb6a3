"""The call portfolios of Barbedo, Araújo and Lemgruber, over the expiries that have passed."""

import datetime as dt
import itertools
import logging
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.pooled import backtest_pooled
from gregas.quant.markets import MARKETS
from gregas.quant.paper_portfolios.portfolios import (
    VAR_COLUMNS,
    portfolio_layout,
    sampled_options,
    tally_portfolios,
)
from gregas.quant.paper_portfolios.scores import score_options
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
from gregas.tasks.summaries.backtest_table import backtest_rules, replace_backtests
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


def refresh(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    """The sets share their options and their tables, so they are all redone together."""
    sets = _choose_sets(connection, settings.paper)
    if _is_current(connection, sets):
        return
    for table in TABLES:
        connection.execute(f"DELETE FROM {table}")
    connection.execute("DELETE FROM var_backtests WHERE scope = 'paper_portfolios'")

    samples = _select(connection, [each for each in sets if each.through], settings)
    usable = {each: [s for s in found if s.legs] for each, found in samples.items()}
    if any(usable.values()):
        _backtest(connection, {each: found for each, found in usable.items() if found}, settings)
    for each in sets:
        _record(connection, each, samples.get(each, []), settings.paper)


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


def _is_current(connection: DuckDBPyConnection, sets: list[PaperSet]) -> bool:
    stored = connection.sql("SELECT portfolio, through FROM paper_sets").fetchall()
    changes = connection.sql(
        "SELECT key, since FROM internal.summaries_due WHERE summary = ?", params=[NAME]
    ).fetchall()
    return set(stored) == {(each.name, each.through) for each in sets} and not any(
        key in each.underlyings and (since is None or (each.through and since <= each.through))
        for key, since in changes
        for each in sets
    )


def _select(
    connection: DuckDBPyConnection, sets: list[PaperSet], settings: Settings
) -> dict[PaperSet, list[Sample]]:
    chosen = settings.paper
    limits = Limits(chosen.max_series, chosen.min_days, chosen.max_portfolios)
    wanted = {each: [(name, each.through) for name in each.underlyings] for each in sets}
    candidates = {
        (name, through): candidates_by_month(
            connection.sql(
                query("paper_calls"), params=[name, through, settings.var.confidences[0]]
            ).pl()
        )
        for name, through in set(itertools.chain(*wanted.values()))
    }
    return {
        each: select_samples([candidates[member] for member in members], limits)
        for each, members in wanted.items()
    }


def _backtest(
    connection: DuckDBPyConnection, samples: dict[PaperSet, list[Sample]], settings: Settings
) -> None:
    chosen = pl.concat(sampled_options(s) for found in samples.values() for s in found).unique()
    option_var = execute(
        connection,
        f"""SELECT date, underlying, ticker, expiry, confidence, moneyness_bucket, maturity_bucket,
            price, pnl, pnl_status, {", ".join(VAR_COLUMNS)}
        FROM internal.published_var SEMI JOIN chosen USING (date, underlying, ticker, expiry)
        WHERE list_contains(?, confidence)""",
        [list(settings.var.confidences)],
        chosen=chosen,
    )
    layout = portfolio_layout(settings.var.confidences)
    tallies = {
        each.name: tally_portfolios(found, option_var, MARKETS[each.market], layout)
        for each, found in samples.items()
    }
    rows = backtest_pooled(tallies, layout, backtest_rules(settings))
    rows = rows.with_columns(type=pl.lit("call"), maturity_bucket=pl.lit("all"))
    replace_backtests(connection, "paper_portfolios", list(tallies), rows)
    scores = pl.DataFrame(score_options(option_var), infer_schema_length=None)
    insert(connection, "internal.paper_option_scores", scores)


def _record(
    connection: DuckDBPyConnection, each: PaperSet, samples: list[Sample], chosen: PaperSettings
) -> None:
    status, message = each.status, each.message
    if capped := sum(sample.status == "capped" for sample in samples):
        message = (
            f"{capped} of {len(samples)} expiry months took fewer series, to stay within "
            f"{chosen.max_portfolios:,} combinations: raise max_portfolios under [paper] for more"
        )
    if message:
        # Imported here because it loads Prefect, which a calculation does not otherwise need.
        from gregas.tasks.runtime.progress import say

        say(f"Paper portfolios {each.name}: {message}", logging.WARNING)
    if status == "ok" and not any(sample.legs for sample in samples):
        status = "no_sample"
        message = f"no past expiry month has calls with {chosen.min_days} days in common"
    connection.execute(
        "INSERT INTO paper_sets VALUES (?, ?, ?, ?)", [each.name, each.through, status, message]
    )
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
        for sample in samples
    ]
    insert(connection, "paper_samples", pl.DataFrame(months, infer_schema_length=None))
    series = [(each.name, sample.month, *leg) for sample in samples for leg in sample.legs]
    columns = ["portfolio", "expiry_month", "underlying", "ticker", "expiry"]
    insert(connection, "paper_series", pl.DataFrame(series, columns, orient="row"))


SUMMARIES = (
    Summary(
        name=NAME,
        reads=("internal.published_var",),
        refresh=refresh,
        shaped_by=lambda settings: (settings.paper, settings.backtest, settings.var.confidences),
    ),
)
