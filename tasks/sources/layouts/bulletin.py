"""B3's derivatives bulletin: one session's settlements, with no date inside."""

import datetime as dt
from dataclasses import replace

import polars as pl

from gregas.quant.listed_futures import IPCA
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.holdings.naming import dates_in_name
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import KNOWN_FUTURE
from gregas.tasks.sources.tables.typed import Hints

_DAP_POINT = 0.00025  # of the IPCA index, in reais


def read_bulletin(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """The known futures' settlements, and the IPCA index that the DAP's cash implies."""
    date, warnings = _session(name, options)
    tickers = sheet.text(sheet.header.places["ticker"]).str.to_uppercase()
    known = replace(sheet, cells=sheet.cells.filter(tickers.str.contains(f"^{KNOWN_FUTURE}$")))
    rows = typed_rows(known, hints, may_be_empty=["settlement"]).with_columns(date=date)
    settled = rows.filter((pl.col("settlement") > 0) | pl.col("problem").is_not_null())
    if settled.is_empty():
        raise RefusedFileError(
            "B3's derivatives bulletin with no settlement: download it after the session's close"
        )
    if "settlement_rate" in settled:
        is_di1 = pl.col("ticker").str.starts_with("DI1")
        rate = (pl.col("settlement_rate") / 100).round(12)
        settled = settled.with_columns(settlement_rate=pl.when(is_di1).then(rate))
    skipped = {
        "not a known future": sheet.cells.height - rows.height,
        "no price": rows.height - settled.height,
    }
    index = _price_index(settled)
    return Parsed(
        kind="b3_bulletin",
        frames={"futures": conform("futures", settled), "prices": conform("prices", index)},
        rows_read=sheet.cells.height,
        skipped={reason: count for reason, count in skipped.items() if count},
        market="b3",
        warnings=warnings,
        notes=(f"settlements of {date}",),
        restated=index.height,
    )


def _session(name: str, options: ReadOptions) -> tuple[dt.date, tuple[str, ...]]:
    named = dates_in_name(name, options.date_order or "dmy")
    if options.date:
        doubt = f"it is stored under {options.date}, though its name has another date"
        return options.date, (doubt,) if named and options.date not in named else ()
    if len(named) != 1:
        raise RefusedFileError(
            "B3's derivatives bulletin does not say its session: pass --date, or write the date "
            "in its name as YYYY-MM-DD"
        )
    return named[0], ()


def _price_index(settled: pl.DataFrame) -> pl.DataFrame:
    if not {"change", "cash"} <= set(settled.columns):
        return settled.select("date", "line").clear()
    change, cash = pl.col("change").abs(), pl.col("cash").abs()
    is_dap = pl.col("ticker").str.starts_with("DAP") & pl.col("problem").is_null()
    return (
        settled.filter(is_dap, change > 0, cash > 0)
        .group_by("date")
        .agg(
            pl.col("line").first(),
            ticker=pl.lit(IPCA),
            close=(cash.sum() / change.sum() / _DAP_POINT).round(2),
        )
    )
