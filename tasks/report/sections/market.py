"""Every underlying in one table, which the reader can sort and filter."""

import dataclasses

from gregas.tasks.api.views.market import LEAST_SESSIONS_TO_RANK
from gregas.tasks.report.parts import verdicts
from gregas.tasks.report.parts.blocks import Block, Cell, Column, Note, Row, Section, table
from gregas.tasks.report.parts.language import tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import (
    cents,
    fixed,
    level,
    percent,
    share_of,
    whole,
    word_list,
)


def section(scope: Scope) -> Section:
    return Section("market", tr("The market"), "", [_table(scope)])


def _table(scope: Scope) -> Block:
    found = scope.whole_market.underlyings()
    if found.is_empty():
        return Note(tr("No quotes on {date}.", date=scope.date))
    rows = [_in_words(row) for row in found.to_dicts()]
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
        Column(tr("Whole history"), "exception_rate", percent(), exceptions),
        Column(tr("Verdict"), "light", group=exceptions),
        Column(tr("Caveats"), "caveats"),
    ]
    note = tr(
        "Rank is the share of the past year's sessions with a lower volatility, and needs {count} "
        "of them. Skew is the 25-delta put's volatility less the call's, in points. Exceptions "
        "are those of single options, long and short; the verdict is the worse side's.",
        count=LEAST_SESSIONS_TO_RANK,
    )
    caption = tr("Every underlying on {date}", date=scope.date)
    return dataclasses.replace(table(caption, rows, columns, note, len(rows)), is_sortable=True)


def _in_words(row: Row) -> Row:
    exceeded, tested = row["breaches"], row["tested"]
    return {
        **row,
        "day": Cell(share_of(exceeded, tested), order=exceeded) if tested else None,
        "light": row["standing"] and verdicts.standing_cell(row["standing"]),
        "caveats": word_list(row["caveats"]),
    }
