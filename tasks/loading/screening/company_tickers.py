"""B3's company files name papers by ISIN or by class. COTAHIST knows their tickers."""

import dataclasses
import re
from collections import Counter

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse.statements import execute


def with_tickers(connection: DuckDBPyConnection, parsed: Parsed) -> Parsed:
    """Settle the ticker of each row that has an ISIN, and skip aloud those that get none."""
    if not parsed.isins:
        return parsed
    frames, skipped, warnings = dict(parsed.frames), Counter(parsed.skipped), list(parsed.warnings)
    for table, given in parsed.frames.items():
        isin = pl.col("line").replace_strict(parsed.isins, default=None, return_dtype=pl.String)
        rows = given.with_columns(isin=isin)
        if rows["isin"].is_null().all():
            continue
        guesses = dict(rows.select("isin", "ticker").drop_nulls("isin").iter_rows())
        tickers = {isin: _ticker(connection, isin, guess) for isin, guess in guesses.items()}
        ticker = pl.col("isin").replace_strict(tickers, default="ticker", return_dtype=pl.String)
        is_unknown = pl.col("isin").is_not_null() & ticker.is_null()
        frames[table] = rows.filter(~is_unknown).with_columns(ticker=ticker).drop("isin")
        skipped["no ticker is known for its ISIN"] += rows.height - frames[table].height
        warnings += [
            f"events of {isin} are left out: its ticker is not known. If it is traded, load a "
            "COTAHIST file that has it, and then this file again with --replace"
            for isin, found in tickers.items()
            if not found
        ]
    return dataclasses.replace(
        parsed, frames=frames, skipped=dict(+skipped), warnings=tuple(dict.fromkeys(warnings))
    )


def _ticker(connection: DuckDBPyConnection, isin: str, guess: str | None) -> str | None:
    sql = "SELECT DISTINCT ticker FROM internal.share_states WHERE isin = ?"
    quoted: list[str] = execute(connection, sql, [isin])["ticker"].to_list()
    if quoted:  # block trades go under the share's ticker and a letter
        return guess if guess in quoted else min(quoted, key=lambda each: (len(each), each))
    if isin.startswith("BDR", 6):  # numbered 31 to 39 by their kind, which the ISIN does not give
        sql = "SELECT ticker FROM instruments WHERE regexp_full_match(ticker, ?)"
        receipts = execute(connection, sql, [f"{re.escape(isin[2:6])}3[1-9]"])["ticker"]
        return receipts.item() if len(receipts) == 1 else None
    return guess
