"""Validation, quarantine, gaps and stale results."""

from collections.abc import Iterator

import polars as pl

from gregas import sql
from gregas.tasks.outputs.status import gaps
from gregas.tasks.report import freshness
from gregas.tasks.report.blocks import Beside, Block, Column, Note, Section, table
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import cents, percent, whole

_MAX_ROWS = 12
_CURRENT = "load_id IN (SELECT max(load_id) FROM loads GROUP BY loads.file)"


def section(scope: Scope) -> Section:
    return Section(
        "quality",
        "Data quality",
        "Checks, quarantine, refused files and gaps are those of the whole warehouse as it stands, "
        "whatever the report's date. `gregas status` has more.",
        [Beside(freshness.ages_table(scope), _eligibility(scope)), *_findings(scope)],
    )


def kept_out(scope: Scope) -> tuple[int, int]:
    """The files that stand refused, and the rows of the report's date that are in quarantine."""
    refused, quarantined = scope.rows(
        f"SELECT (SELECT count(*) FROM loads WHERE outcome = 'refused' AND {_CURRENT}) AS files, "
        f"(SELECT count(*) FROM quarantine WHERE date = $date AND {_CURRENT}) AS rows"
    ).row(0)
    return refused, quarantined


def _eligibility(scope: Scope) -> Block:
    rows = scope.rows(
        "SELECT replace(var_status, '_', ' ') AS status, count(*) AS quotes, "
        "count(*) / sum(count(*)) OVER () AS share FROM option_analytics WHERE date = $date "
        "GROUP BY 1 ORDER BY quotes DESC, status"
    )
    if rows.is_empty():
        return Note(f"No option has been computed for {scope.date}.")
    columns = [
        Column("Eligible, or why not", "status"),
        Column("Quotes", "quotes", whole),
        Column("Share", "share", percent()),
    ]
    return table(f"Which options get a VaR, all underlyings on {scope.date}", rows, columns)


def _findings(scope: Scope) -> Iterator[Block]:
    yield _totals(scope)
    first, last = Column("First date", "first_date"), Column("Last date", "last_date")
    yield _listing(
        "Checks that failed",
        scope.rows(sql.query("report/checks")),
        Column("Table", "table_name"),
        Column("Check", "check_name"),
        Column("Consequence", "severity"),
        Column("Rows failed", "failed", whole),
        Column("Of", "checked", whole),
        Column("Latest finding", "detail"),
    )
    yield _listing(
        "Rows in quarantine",
        scope.rows(sql.query("report/quarantine")),
        Column("File", "file"),
        Column("Rows", "rows", whole),
        Column("First line", "line", whole),
        Column("Its reason", "reason"),
        first,
        last,
    )
    yield _listing(
        "Refused files",
        scope.rows(
            "SELECT parse_filename(file) AS name, left(message, 300) AS message FROM loads "
            f"WHERE outcome = 'refused' AND {_CURRENT} ORDER BY load_id DESC"
        ),
        Column("File", "name"),
        Column("Why", "message"),
    )
    yield _listing(
        "Sessions missing inside a series",
        gaps(scope.connection),
        Column("Table", "table_name"),
        Column("Series", "series"),
        Column("Sessions", "missing_sessions", whole),
        Column("From", "latest_gap_from", group="Latest gap"),
        Column("To", "latest_gap_to", group="Latest gap"),
    )
    yield _listing(
        "Price jumps that look like an unrecorded split",
        scope.rows("FROM price_jumps WHERE date <= $date"),
        Column("Date", "date"),
        Column("Ticker", "ticker"),
        Column("Change", "change", percent(1, "+")),
        Column("New shares per old that would explain it", "implied_factor", cents),
    )
    yield _listing(
        "Stale or failed results",
        scope.stale.with_columns(pl.col("error").str.head(300)),
        Column("Stage", "stage"),
        Column("Series", "series"),
        Column("State", "state"),
        first,
        last,
        Column("Error", "error"),
    )


def _totals(scope: Scope) -> Block:
    rows = scope.rows(
        "SELECT if(outcome = 'refused', outcome, kind) AS kind, count(*) AS files, "
        "sum(rows_read) AS read, sum(rows_stored) AS stored, sum(rows_skipped) AS skipped, "
        "sum(rows_quarantined) AS quarantined, sum(checks) AS checks, sum(failed) AS failed "
        "FROM loads LEFT JOIN (SELECT load_id, count(*) AS checks, count(*) FILTER (NOT success) "
        f"AS failed FROM validations GROUP BY 1) USING (load_id) WHERE {_CURRENT} "
        "GROUP BY 1 ORDER BY read DESC, kind"
    )
    fates = ("read", "stored", "skipped", "quarantined")
    columns = [
        Column("Kind", "kind"),
        Column("Files", "files", whole),
        *(Column(fate.title(), fate, whole, "Rows") for fate in fates),
        Column("Run", "checks", whole, "Checks"),
        Column("Failed", "failed", whole, "Checks"),
    ]
    return table("Files loaded, each in its latest version", rows, columns)


def _listing(caption: str, rows: pl.DataFrame, *columns: Column) -> Block:
    if rows.is_empty():
        return Note(f"{caption}: none.", "clear")
    return table(caption, rows, columns, limit=_MAX_ROWS)
