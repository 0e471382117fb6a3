"""Warns of what newly loaded prices show and no file explains: jumps, events and renames."""

import math
from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.inferred_events import misdated
from gregas.tasks.loading.audit import LoadOutcome
from gregas.tasks.loading.events.event_signs import events_seen
from gregas.tasks.loading.events.renames import suggest
from gregas.tasks.warehouse.statements import execute, insert

_NAMED = 5
# The day's split makes its jump larger, where a true one would explain it.
_IS_WORSENED = "(abs(log_return) > abs(log_return - ln(split_factor)) + 0.1)"
# By check: the returns that fail it, how each is told, and what to say of them.
_CHECKS = {
    "unrecorded_split": (
        f"return_status = 'possible_split' AND NOT {_IS_WORSENED}",
        "format('{} on {} ({:+.0f}%)', ticker, date, 100 * (exp(log_return) - 1))",
        "{} price jump(s) look like an unrecorded split: {}. See the price_jumps view.",
    ),
    "event_of_unknown_size": (
        "return_status IN ('unknown_split', 'unknown_event')",
        "format('{} on {}{}', ticker, date, if(return_status = 'unknown_split', ' (a split)', ''))",
        "{} return(s) are left out of GARCH and scenarios, since the quotes show an event, and "
        "the closes may be adjusted for it or nothing gives its size: {}. Load those dividends or "
        "splits, and closes as traded.",
    ),
}
_WARNING = {"table_name": pl.lit("prices"), "severity": pl.lit("warning")}


def warn_of_jumps(connection: DuckDBPyConnection, outcomes: Iterable[LoadOutcome]) -> list[str]:
    """Record and return a warning for each new file whose prices show something unrecorded.

    Call it after a command's last file, since that one may be the file with the event.
    """
    loaded = [each.load_id for each in outcomes if each.outcome == "loaded"]
    if not loaded:
        return []
    checks = [_check_returns(connection, name, loaded) for name in _CHECKS]
    checks += [_check_factors(connection, loaded), _check_dates(connection, loaded)]
    checks += _check_renames(connection, loaded)
    rows = pl.concat(checks, how="diagonal_relaxed")
    insert(connection, "validations", rows.with_columns(**_WARNING))
    return rows.filter(~pl.col("success"))["detail"].to_list()


def _check_returns(connection: DuckDBPyConnection, name: str, loaded: list[int]) -> pl.DataFrame:
    fails, told, detail = _CHECKS[name]
    results = execute(
        connection,
        f"SELECT load_id, count(*) AS rows_checked, list({told} "
        f"ORDER BY return_status = 'unknown_event', date, ticker) FILTER ({fails}) AS found "
        "FROM prices WHERE load_id IN (FROM loaded) AND ticker IN (FROM internal.tickers_in_use) "
        "GROUP BY load_id ORDER BY load_id",
        loaded=pl.DataFrame({"load_id": loaded}, schema={"load_id": pl.Int32}),
    )
    count = pl.col("found").list.len().fill_null(0)
    return results.select(
        "load_id",
        "rows_checked",
        check_name=pl.lit(name),
        success=count == 0,
        rows_failed=count,
        detail=pl.format(detail, count, pl.col("found").list.head(_NAMED).list.join(", ")),
    )


def _check_factors(connection: DuckDBPyConnection, loaded: list[int]) -> pl.DataFrame:
    """Splits that the closes contradict, under the later of the two loads."""
    found = execute(
        connection,
        "SELECT greatest(prices.load_id, splits.load_id) AS load_id, ticker, ex_date, factor, "
        "log_return - ln(split_factor) AS bare FROM prices JOIN splits USING (ticker) "
        f"WHERE date = ex_date AND return_status = 'possible_split' AND {_IS_WORSENED} "
        "AND list_contains(?, greatest(prices.load_id, splits.load_id)) ORDER BY ticker, ex_date",
        [loaded],
    )
    told = [
        f"{ticker} on {date} has factor {factor:g}, but its price moved {math.expm1(bare):+.0%}, "
        + (
            f"so the factor doubles the jump and looks inverted ({1 / factor:.4g})"
            if abs(bare - math.log(factor)) < abs(bare)
            else "so the split did not happen that day, or the closes are adjusted for it"
        )
        for _, ticker, date, factor, bare in found.rows()
    ]
    return (
        found.select("load_id", told=pl.Series(told, dtype=pl.String))
        .group_by("load_id")
        .agg(
            check_name=pl.lit("contradicted_split"),
            success=pl.lit(False),
            rows_checked=pl.len(),
            rows_failed=pl.len(),
            detail=pl.format(
                "{} split(s) contradict the closes, and multiply the quantities held: {}. A factor "
                "is the new shares for each old one.",
                pl.len(),
                pl.col("told").head(_NAMED).str.join("; "),
            ),
        )
    )


def _check_dates(connection: DuckDBPyConnection, loaded: list[int]) -> pl.DataFrame:
    """Reported events that the strikes show on another day, under the later of the two loads."""
    reported = [
        execute(connection, f"FROM {table} WHERE origin = 'reported'")
        for table in ("dividends", "splits")
    ]
    given = pl.concat(
        each.select("ticker", reported_on="ex_date", reported_in="load_id") for each in reported
    )
    found = (
        misdated(events_seen(connection, given.select("ticker").unique()), *reported)
        .join(given, on=["ticker", "reported_on"])
        .with_columns(load_id=pl.max_horizontal("load_id", "reported_in"))
        .filter(pl.col("load_id").is_in(loaded))
    )
    told = pl.format("{} on {}, not {}", "ticker", "ex_date", "reported_on").unique().sort()
    return found.group_by("load_id").agg(
        check_name=pl.lit("misdated_event"),
        success=pl.lit(False),
        rows_checked=told.len(),
        rows_failed=told.len(),
        detail=pl.format(
            "{} dividend(s) or split(s) seem misdated, which spoils two returns each. The strikes "
            "moved for {}. An ex-date is the first session without the right.",
            told.len(),
            told.head(_NAMED).str.join("; "),
        ),
    )


def _check_renames(connection: DuckDBPyConnection, loaded: list[int]) -> list[pl.DataFrame]:
    likely = suggest(connection, loaded)
    return [
        pl.DataFrame(
            {
                "load_id": load_id,
                "check_name": "unrecorded_rename",
                "success": False,
                "rows_checked": found.height,
                "rows_failed": found.height,
                "detail": " ".join(
                    f"{old} seems to have become {new} on {date}: its series go on under that "
                    "ticker. To continue its history, write under [events.renames] in "
                    f'gregas.toml: {old} = {{ to = "{new}", date = {date} }}'
                    for old, new, date in found["old_ticker", "new_ticker", "date"].iter_rows()
                ),
            }
        )
        for (load_id,), found in likely.partition_by("load_id", as_dict=True).items()
    ]
