"""Gives the options of B3's trade information, which are only tickers, their stored terms."""

from dataclasses import replace

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.tasks.sources.records import Parsed, conform
from gregas.tasks.warehouse.statements import execute

_KIND = "b3_trade_information"
_NO_TERMS = "an option whose terms are not known"
_TABLES = ("option_quotes", "reference_premiums")
_TERMS = ("underlying", "type", "style", "strike", "expiry", "multiplier")


def with_known_terms(connection: DuckDBPyConnection, parsed: Parsed) -> Parsed:
    """Options whose terms are not stored are skipped."""
    if parsed.kind != _KIND:
        return parsed
    options = pl.concat(parsed.frames[name].select("date", "ticker", "line") for name in _TABLES)
    terms = execute(connection, sql.query("known_terms"), wanted=options.drop("line").unique())
    frames = dict(parsed.frames)
    for name in _TABLES:
        rows = frames[name].drop(_TERMS, strict=False)
        rows = rows.join(terms, on=["date", "ticker"], how="left", maintain_order="left")
        is_kept = pl.col("expiry").is_not_null() | pl.col("problem").is_not_null()
        frames[name] = conform(name, rows.filter(is_kept))
    kept = pl.concat(frames[name]["line"] for name in _TABLES)
    unknown = options["line"].n_unique() - kept.n_unique()
    older = terms.filter(pl.col("stated_on").ne_missing(pl.col("date"))).height
    doubts = {
        "are left out, since their terms are not known": unknown,
        "take an earlier day's terms, and a dividend may have moved their strikes": older,
    }
    warnings = [
        f"{count:,} option(s) {doubt}: load B3's register of instruments of the same day"
        for doubt, count in doubts.items()
        if count
    ]
    return replace(
        parsed,
        frames=frames,
        skipped=parsed.skipped | ({_NO_TERMS: unknown} if unknown else {}),
        restated=kept.len() - kept.n_unique(),
        warnings=(*parsed.warnings, *warnings),
    )


def waiting_for(connection: DuckDBPyConnection, load_id: int) -> list[tuple[str, str]]:
    """The path and hash of each trade information that lacked the terms of this load's days."""
    return connection.execute(
        "SELECT trades.file, trades.sha256 FROM (FROM loads WHERE outcome = 'loaded' "
        "QUALIFY load_id = max(load_id) OVER (PARTITION BY file)) AS trades, loads AS register "
        "WHERE register.load_id = ? AND trades.kind = ? AND trades.message LIKE '%B3''s register%' "
        "AND coalesce(trades.first_date BETWEEN register.first_date AND register.last_date, true)",
        [load_id, _KIND],
    ).fetchall()


def has_newer_terms(connection: DuckDBPyConnection, load_id: int) -> bool:
    """Whether this load lacked terms that a later one may have brought."""
    later = connection.execute(
        "SELECT 1 FROM loads AS trades, (FROM loads JOIN validations USING (load_id)) AS later "
        "WHERE trades.load_id = ? AND trades.kind = ? AND trades.message LIKE '%B3''s register%' "
        "AND later.load_id > trades.load_id AND later.kind <> trades.kind "
        "AND table_name IN ('contracts', 'option_quotes') "
        "AND coalesce(later.first_date <= trades.last_date, true) LIMIT 1",
        [load_id, _KIND],
    )
    return bool(later.fetchall())
