"""B3's consolidated files of a day: the register of instruments, and the trade information."""

from dataclasses import replace

import polars as pl

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import KNOWN_FUTURE, SHARE
from gregas.tasks.sources.tables.typed import Hints

_ON_SHARES, _ON_INDEX = "OPTION ON EQUITIES", "OPTION ON INDEX"
_OPTION_SEGMENTS = ("EQUITY CALL", "EQUITY PUT")
_SETTLEMENT_INDICES = [f"{index}11" for index in sorted(B3.indices)]


def read_instruments(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """The terms of the options on shares and indices."""
    category = sheet.text(sheet.header.places["category"]).str.to_uppercase()
    wanted = replace(sheet, cells=sheet.cells.filter(category.is_in([_ON_SHARES, _ON_INDEX])))
    if wanted.cells.is_empty():
        raise RefusedFileError("B3's register of instruments, with no option on a share or index")
    rows = typed_rows(wanted, hints)
    is_index = pl.col("category").str.to_uppercase() == _ON_INDEX
    stated = pl.col("price_factor") if "price_factor" in rows else pl.lit(None, pl.Float64)
    factor = pl.when(stated > 0).then(stated)
    # As in COTAHIST: a share is quoted per that many, and an index point is worth that much less.
    rows = rows.with_columns(
        underlying=pl.when(is_index).then(pl.col("ticker").str.head(4)).otherwise("underlying"),
        strike=pl.col("strike") / pl.when(is_index).then(1).otherwise(factor.fill_null(1)),
        multiplier=pl.when(is_index).then(1 / factor).when(factor > 0).then(1.0),
    )
    others = sheet.cells.height - rows.height
    skipped = {"not an option on a share or index": others} if others else {}
    frames = {"contracts": conform("contracts", rows)}
    return Parsed("b3_instruments", frames, sheet.cells.height, skipped, "b3")


def read_trade_information(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """Closes, settlements and reference premiums. The loader gives the options their terms."""
    if any("parcial" in plain(cell) for row in sheet.above for cell in row):
        raise RefusedFileError(
            "B3's trade information with the status Parcial, so its prices are intraday: "
            "download it again when its first line says Final"
        )
    every = typed_rows(sheet, hints, may_be_empty=["close", "settlement"])
    rows = every.unique(pl.exclude("line"), keep="first", maintain_order=True)
    absent = [c.name for c in sheet.header.kind.columns if c.name not in rows]
    rows = rows.with_columns(pl.lit(None, pl.Float64).alias(each) for each in absent)
    segment, ticker = pl.col("segment").str.to_uppercase(), pl.col("ticker")
    is_option, is_bad = segment.is_in(_OPTION_SEGMENTS), pl.col("problem").is_not_null()
    # B3 files its bond ETFs among the forwards, whose own tickers end in T.
    is_spot = (segment == "CASH") | ((segment == "FORWARD") & ticker.str.contains(f"^{SHARE}$"))
    is_share = is_spot.fill_null(True) & ~ticker.is_in(_SETTLEMENT_INDICES).fill_null(False)
    is_future = ticker.str.contains(f"^{KNOWN_FUTURE}$") & ~is_share & ~is_option
    rows = rows.with_columns(
        close=(pl.col("close") / pl.when(is_share).then(_shares_per_price()).otherwise(1)).round(
            12
        ),
        settlement_rate=pl.when(ticker.str.starts_with("DI1")).then(
            (pl.col("settlement_rate") / 100).round(12)
        ),
    )
    chosen = {
        "prices": is_share & (is_bad | (pl.col("close") > 0)),
        "futures": is_future & (is_bad | (pl.col("settlement") > 0)),
        "option_quotes": is_option & (is_bad | (pl.col("close") > 0)),
        "reference_premiums": is_option & ~is_bad & (pl.col("premium") > 0),
    }
    frames = {table: conform(table, rows.filter(is_of)) for table, is_of in chosen.items()}
    kept = rows.filter(pl.any_horizontal(*chosen.values())).height
    wanted = rows.filter(is_share | is_option | is_future).height
    skipped = {
        "repeat of an identical row": every.height - rows.height,
        "not a share, its option, or a known future": rows.height - wanted,
        "no price": wanted - kept,
    }
    return Parsed(
        kind="b3_trade_information",
        frames=frames,
        rows_read=every.height,
        skipped={reason: count for reason, count in skipped.items() if count},
        market="b3",
        restated=sum(map(len, frames.values())) - kept,
    )


def _shares_per_price() -> pl.Expr:
    """A few shares are quoted by the hundred or the thousand, which only their turnover shows."""
    digits = (pl.col("average") * pl.col("quantity") / pl.col("turnover")).log10()
    is_lot = ((digits - digits.round()).abs() < 0.02) & digits.round().is_between(2, 6)
    return pl.when(is_lot).then(10 ** digits.round()).otherwise(1)
