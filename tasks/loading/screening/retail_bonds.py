"""Tesouro Direto's prices are retail ones of the morning, so they never replace any other's."""

from dataclasses import replace

from duckdb import DuckDBPyConnection

from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse.statements import execute

_KIND = "tesouro_prices"


def defer_to_wholesale(connection: DuckDBPyConnection, parsed: Parsed) -> Parsed:
    if parsed.kind != _KIND:
        return parsed
    sql = "SELECT date, ticker, expiry FROM bond_prices JOIN loads USING (load_id) WHERE kind <> ?"
    better, rows = execute(connection, sql, [_KIND]), parsed.frames["bond_prices"]
    kept = rows.join(better, on=better.columns, how="anti", maintain_order="left")
    skipped = (
        {"the stored price prevails": rows.height - kept.height} if len(kept) < len(rows) else {}
    )
    return replace(parsed, frames={"bond_prices": kept}, skipped=parsed.skipped | skipped)
