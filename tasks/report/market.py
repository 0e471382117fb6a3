"""Every underlying in one table, which the reader can sort and filter."""

import dataclasses
from collections.abc import Sequence

import polars as pl

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.tasks.report import verdicts
from gregas.tasks.report.blocks import Block, Cell, Column, Note, Row, Section, table
from gregas.tasks.report.language import tr
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import cents, fixed, level, percent, share_of, whole, word_list

_LEAST_SESSIONS = 60  # a rank among fewer says little of a year


def section(scope: Scope) -> Section:
    return Section("market", tr("The market"), "", [_table(scope)])


def option_exceptions(scope: Scope) -> pl.DataFrame:
    """By underlying and side, over every underlying: the forecasts that the day put to the test."""
    query = sql.query("report/breaches")
    return pl.concat(
        scope.rows(query, market=name, made=market.shift(scope.date, -1).item()).filter(
            bool(market.is_session(scope.date))
        )
        for name, market in MARKETS.items()
    )


def option_backtests(scope: Scope) -> pl.DataFrame:
    """By underlying and side, over the whole history."""
    return scope.rows(
        "FROM var_backtests WHERE method = 'calibrated' AND confidence = $confidence "
        "AND breakdown = 'total' AND scope = 'options'"
    )


def _table(scope: Scope) -> Block:
    found = scope.rows(sql.query("report/market"), least_sessions=_LEAST_SESSIONS)
    if found.is_empty():
        return Note(tr("No quotes on {date}.", date=scope.date))
    day = option_exceptions(scope).rows_by_key("underlying", named=True)
    history = option_backtests(scope).rows_by_key("underlying", named=True)
    rows = [
        row
        | _exceptions(day.get(row["underlying"], []), history.get(row["underlying"], []))
        | {"caveats": word_list(row["caveats"])}
        for row in found.to_dicts()
    ]
    implied, garch, volume = tr("Implied, one month"), tr("GARCH"), tr("Volume")
    exceptions = tr("Exceptions to the {level} VaR", level=level(scope.confidence))
    columns = [
        Column(tr("Underlying"), "underlying"),
        Column(tr("Close"), "close", cents),
        Column(tr("Change"), "change", percent(1, "+")),
        Column(tr("At the money"), "atm_vol", percent(), implied),
        Column(tr("Rank in year"), "atm_rank", percent(0), implied),
        Column(tr("Skew"), "skew", lambda value: fixed(1, "+")(100 * value), implied),
        Column(tr("Volatility"), "garch_vol", percent(), garch),
        Column(tr("Rank in year"), "garch_rank", percent(0), garch),
        Column(tr("Trades"), "trades", whole, volume),
        Column(tr("Contracts"), "quantity", whole, volume),
        Column(tr("Last session"), "day", str, exceptions),
        Column(tr("Whole history"), "rate", percent(), exceptions),
        Column(tr("Verdict"), "light", group=exceptions),
        Column(tr("Caveats"), "caveats"),
    ]
    note = tr(
        "Rank is the share of the past year's sessions with a lower volatility, and needs {count} "
        "of them. Skew is the 25-delta put's volatility less the call's, in points. Exceptions "
        "are those of single options, long and short; the verdict is the worse side's.",
        count=_LEAST_SESSIONS,
    )
    caption = tr("Every underlying on {date}", date=scope.date)
    return dataclasses.replace(table(caption, rows, columns, note, len(rows)), is_sortable=True)


def _exceptions(day: Sequence[Row], history: Sequence[Row]) -> dict[str, Cell | float | None]:
    exceeded, tested = (sum(row[key] for row in day) for key in ("breaches", "tested"))
    ever, observed = (sum(row[key] for row in history) for key in ("exceptions", "observations"))
    return {
        "day": Cell(share_of(exceeded, tested), order=exceeded) if tested else None,
        "rate": ever / observed if observed else None,
        "light": verdicts.light(*history),
    }
