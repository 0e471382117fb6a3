"""What the exports of rb3, opcoes.net.br and OpLab need beyond their column names."""

import re

import polars as pl

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.layouts.tidy import apart_from_unpriced
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.readings import number_readings
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import EXACT, Sheet
from gregas.tasks.sources.tables.tickers import KNOWN_FUTURE, SHARE
from gregas.tasks.sources.tables.typed import Hints, add_problem

_UNDERLYING = re.compile(rf"\b(?:{SHARE}|{'|'.join(sorted(B3.indices))})\b")
_WHOLE = r"^(\d+|[1-9]\d{0,2}(?:[.,\s]\d{3})+)$"


def read_rb3_futures(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    rows = typed_rows(sheet, hints).with_columns(ticker=pl.concat_str("commodity", "maturity_code"))
    kept = rows.filter(pl.col("ticker").str.contains(f"^{KNOWN_FUTURE}$").fill_null(True))
    others = rows.height - kept.height
    skipped = {"not a known future": others} if others else {}
    return Parsed("rb3_futures", {"futures": conform("futures", kept)}, rows.height, skipped, "b3")


def read_rb3_options(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    return _as_quotes(sheet, typed_rows(sheet, hints, may_be_empty=["close"]))


def read_opcoes_net(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """The underlying is in the title above the header, or in the file's name."""
    constants = {}
    if "underlying" not in sheet.header.places:
        title = " ".join(cell for row in sheet.above for cell in row)
        named = _UNDERLYING.findall(title) or _UNDERLYING.findall(name.replace("_", " "))
        if not (underlying := named[0] if named else options.ticker):
            raise RefusedFileError("a chain that does not name its underlying: give --ticker")
        constants["underlying"] = underlying
    roots = sheet.text(sheet.header.places["ticker"]).str.head(4)
    sheet = _with_lost_commas(sheet, roots.is_in(B3.indices).any())
    rows = typed_rows(sheet, hints, constants, may_be_empty=["date", "close"])
    ticker, underlying = pl.col("ticker"), pl.col("underlying")
    is_stranger = ticker.str.head(4) != underlying.str.head(4)
    rows = add_problem(rows, is_stranger, ticker + " is not an option on " + underlying)
    return _as_quotes(sheet, _on_the_last_day(rows))


def read_oplab(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    rows = typed_rows(sheet, hints, may_be_empty=["time", "close"])
    time = pl.when(pl.col("time").is_between(1e12, 4e12)).then("time").cast(pl.Int64)
    in_sao_paulo = pl.from_epoch(time, "ms") - pl.duration(hours=3)
    prices = [each for each in ("close", "bid", "ask", "underlying_price") if each in rows]
    rows = rows.with_columns(
        *(pl.when(pl.col(each) != 0).then(each) for each in prices), date=in_sao_paulo.dt.date()
    )
    if "quantity" in rows:
        rows = rows.with_columns(close=pl.when(pl.col("quantity").ne_missing(0)).then("close"))
    return _as_quotes(sheet, _on_the_last_day(rows))


def _with_lost_commas(sheet: Sheet, is_index: bool) -> Sheet:
    """The site's export writes 35,01 as the number 3501, and leaves 1.035,01 as text."""
    names, places = sheet.header.names, sheet.header.places
    texts = {name: sheet.text(places[name]) for name in ("strike", "close")}
    cents = {
        name: text.str.extract(_WHOLE).str.replace_all(r"\D", "").cast(pl.Float64)
        for name, text in texts.items()
    }
    has_decimals = any(
        (it.str.contains(r"\d") & cents[n].is_null()).any() for n, it in texts.items()
    )
    is_lost = not (is_index or has_decimals) and 2 * (cents["strike"] >= 100).sum() > len(
        sheet.cells
    )
    if "delta" in names and str(place := names.index("delta")) in sheet.cells:
        deltas = number_readings(sheet.text(place), "number")
        size = pl.min_horizontal(pl.col("point", "comma").abs())
        is_lost |= bool(deltas.select((size > 100).any()).item())
    for name in texts if is_lost else ():
        money = (cents[name] / 100).round(2).cast(pl.String) + EXACT
        sheet = sheet.with_column(name, money.fill_null(sheet.column(places[name]).cast(pl.String)))
    return sheet


def _on_the_last_day(rows: pl.DataFrame) -> pl.DataFrame:
    """A chain shows today's terms beside each series' last trade, however old that is."""
    if rows["date"].count() == 0:
        raise RefusedFileError("a chain in which no trade tells the day")
    is_today = pl.col("date") == pl.col("date").max()
    traded = [name for name in ("close", "trades", "quantity") if name in rows]
    return rows.with_columns(
        *(pl.when(is_today).then(name) for name in traded), date=pl.col("date").max()
    )


def _as_quotes(sheet: Sheet, rows: pl.DataFrame) -> Parsed:
    frames, warnings = apart_from_unpriced(conform("option_quotes", rows))
    kind = sheet.header.kind.name
    if kind.endswith("chain"):
        warnings.append("its last trades are stored as closes: export a chain after the session")
    return Parsed(kind, frames, rows.height, market="b3", warnings=tuple(warnings))
