"""Validation, quarantine, gaps and stale results."""

import datetime as dt
import re
from collections.abc import Callable, Iterator

import polars as pl

from gregas.tasks.report.parts.blocks import Beside, Block, Cell, Column, Note, Row, Section, table
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import cents, percent, recorded, some, whole, word_list
from gregas.tasks.report.summary import freshness

_MAX_ROWS = 12
# How the listings show these columns: names of things in gregas, stored words, stored messages.
_SHOWN: dict[str, Callable[[str], Cell | str | None]] = {
    **dict.fromkeys(("table_name", "check_name", "stage", "kind"), lambda name: Cell(name, "code")),
    **dict.fromkeys(("status", "severity", "state"), word_list),
    **dict.fromkeys(("detail", "reason", "message", "error"), recorded),
}
_EVENT = re.compile(r"(\S+) on (\d{4}-\d\d-\d\d)")
_EVENT_CHECKS = {
    "unrecorded_split": phrase("Jumps like an unrecorded split, such as {examples}"),
    "event_of_unknown_size": phrase("Events of unknown size, such as {examples}"),
    "misdated_event": phrase("Events that the strikes show on another day: {examples}"),
    "unrecorded_rename": phrase("Tickers that seem to continue another: {examples}"),
}


def section(scope: Scope) -> Section:
    return Section(
        "quality",
        tr("Data quality"),
        tr(
            "These findings are on the whole warehouse as it stands, whatever the report's date. "
            "`gregas status` has more."
        ),
        [*(() if scope.is_short else _coverage(scope)), *_findings(scope)],
    )


def failed_results(scope: Scope) -> list[Note]:
    """The marks of results that were published although they fail a check."""
    failures = scope.quality.failed_result_checks()
    # A check that could not run has no date, and so vouches for none.
    is_today = (pl.col("last_date") == scope.date).fill_null(True)
    today = phrase(
        "Results of this date failed validation: {tables}. Do not rely on them before "
        "reading Data quality."
    )
    earlier = phrase(
        "Results of earlier dates failed validation: {tables}. Charts and backtests include "
        "them. See Data quality."
    )
    return [
        Note(tr(text, tables=_name_failures(rows)), tone)
        for text, tone, rows in (
            (today, "failure", failures.filter(is_today)),
            (earlier, "warning", failures.filter(~is_today)),
        )
        if len(rows)
    ]


def _name_failures(failures: pl.DataFrame) -> str:
    return "; ".join(
        f"`{name}`" + (f" ({series})" if series else "")
        for (name,), rows in failures.group_by("table_name", maintain_order=True)
        for series in [some(rows["series"].drop_nulls().unique().sort().to_list())]
    )


def _eligibility(scope: Scope) -> Block:
    rows = scope.quality.var_eligibility()
    if rows.is_empty():
        return Note(tr("No option has been computed for {date}.", date=scope.date))
    columns = [
        Column(tr("Eligible, or why not"), "status"),
        Column(tr("Quotes"), "quotes", whole),
        Column(tr("Share"), "share", percent()),
    ]
    return table(
        tr("Which options get a VaR, all underlyings on {date}", date=scope.date),
        _readable(rows),
        columns,
    )


def _coverage(scope: Scope) -> Iterator[Block]:
    yield Beside(freshness.ages_table(scope), _eligibility(scope))
    yield _totals(scope)
    yield _listing(
        tr("Sessions missing inside a series"),
        scope.quality.gaps(),
        Column(tr("Table"), "table_name"),
        Column(tr("Series"), "series"),
        Column(tr("Sessions"), "missing_sessions", whole),
        Column(tr("From"), "latest_gap_from", group=tr("Latest gap")),
        Column(tr("To"), "latest_gap_to", group=tr("Latest gap")),
    )


def _findings(scope: Scope) -> Iterator[Block]:
    first, last = Column(tr("First date"), "first_date"), Column(tr("Last date"), "last_date")
    yield _listing(
        tr("Results that failed a check"),
        scope.quality.failed_result_checks(),
        Column(tr("Table"), "table_name"),
        Column(tr("Series"), "series"),
        first,
        last,
        Column(tr("Rows failed"), "failed", whole),
        Column(tr("Latest finding"), "detail"),
    )
    yield _listing(
        tr("Checks of input that failed"),
        scope.quality.failed_input_checks(),
        Column(tr("Table"), "table_name"),
        Column(tr("Check"), "check_name"),
        Column(tr("Consequence"), "severity"),
        Column(tr("Rows failed"), "failed", whole),
        Column(tr("Of"), "checked", whole),
        Column(tr("Latest finding"), "detail"),
    )
    yield _listing(
        tr("Rows in quarantine"),
        scope.quality.quarantine(),
        Column(tr("File"), "file"),
        Column(tr("Rows"), "rows", whole),
        Column(tr("First line"), "line", whole),
        Column(tr("Its reason"), "reason"),
        first,
        last,
    )
    yield _listing(
        tr("Refused files"),
        scope.quality.refused_files(),
        Column(tr("File"), "name"),
        Column(tr("Why"), "message"),
    )
    yield _listing(
        tr("Price jumps that look like an unrecorded split"),
        scope.quality.price_jumps(),
        Column(tr("Date"), "date"),
        Column(tr("Ticker"), "ticker"),
        Column(tr("Change"), "change", percent(1, "+")),
        Column(tr("New shares per old that would explain it"), "implied_factor", cents),
    )
    yield _listing(
        tr("Stale or failed results"),
        scope.stale.with_columns(pl.col("error").str.head(300)),
        Column(tr("Stage"), "stage"),
        Column(tr("Series"), "series"),
        Column(tr("State"), "state"),
        first,
        last,
        Column(tr("Error"), "error"),
    )


def _totals(scope: Scope) -> Block:
    rows = scope.quality.loads()
    columns = [
        Column(tr("Kind"), "kind"),
        Column(tr("Files"), "files", whole),
        Column(tr("Read"), "read", whole, tr("Rows")),
        Column(tr("Stored"), "stored", whole, tr("Rows")),
        Column(tr("Skipped"), "skipped", whole, tr("Rows")),
        Column(tr("Quarantined"), "quarantined", whole, tr("Rows")),
        Column(tr("Run"), "checks", whole, tr("Checks")),
        Column(tr("Failed"), "failed", whole, tr("Checks")),
    ]
    return table(tr("Files loaded, each in its latest version"), _readable(rows), columns)


def _listing(caption: str, rows: pl.DataFrame, *columns: Column) -> Block:
    if rows.is_empty():
        return Note(tr("{caption}: none.", caption=caption), "clear")
    return table(caption, _readable(rows), columns, limit=_MAX_ROWS)


def _readable(rows: pl.DataFrame) -> list[Row]:
    return [
        row | {key: show(row[key]) for key, show in _SHOWN.items() if row.get(key)} | _events(row)
        for row in rows.to_dicts()
    ]


def _events(row: Row) -> dict[str, str]:
    """These checks store long advice in English, so the report says it in its own words."""
    if row.get("check_name") not in _EVENT_CHECKS or not row["detail"]:
        return {}
    examples = [
        tr("{ticker} on {date}", ticker=ticker, date=dt.date.fromisoformat(date))
        for ticker, date in _EVENT.findall(row["detail"])
    ]
    return {"detail": tr(_EVENT_CHECKS[row["check_name"]], examples=", ".join(examples))}
