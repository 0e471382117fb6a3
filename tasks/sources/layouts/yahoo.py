"""Yahoo's price histories, from its site or from yfinance."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.layouts.series import has_value, read_series
from gregas.tasks.sources.records import Parsed, conform
from gregas.tasks.sources.tables.sheet import Sheet, trim
from gregas.tasks.sources.tables.typed import Hints

INDEX_ALIASES = {
    **dict.fromkeys(("GSPC", "SPX", "SP500", "S&P500"), "SPX"),
    **dict.fromkeys(("BVSP", "IBOV", "IBOVESPA"), "IBOV"),
    **{name: name for name in ("NDX", "RUT", "VIX", "OEX", "XSP", "DJI")},
}
_B3_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}\d\d?|IBOV")
_US_TICKER = re.compile(r"[A-Z]{1,5}(-[A-Z])?")
# Yahoo rounds both closes to single precision.
_ADJUSTMENT_NOISE = 1e-4


def read_yahoo(
    sheet: Sheet, hints: Hints, file: str, given: str | None, markets: Mapping[str, str]
) -> Parsed:
    """Closes of one ticker, or of several under yfinance's header of three rows."""
    sheet, symbols = _without_header_rows(sheet)
    names = [plain(cell) for cell in sheet.header.cells]
    closes = [place for place, name in enumerate(names) if name == "close"]
    warnings: list[str] = []
    frames, tickers = [], {}
    for place in closes:
        symbol = symbols[place] or _symbol(file, given)
        ticker, market = _ticker_and_market(symbol, markets)
        if ticker in tickers:
            raise RefusedFileError(f"has two Close columns for {ticker}: keep one")
        tickers[ticker] = market
        if not (symbols[place] or given):
            warnings.append(f"taken as {ticker} ({market}) from its name")
        places, titles = {"close": place}, list(zip(names, symbols, strict=True))
        if ("adjclose", symbols[place]) in titles:
            places["adjusted"] = titles.index(("adjclose", symbols[place]))
        frame = read_series(sheet, {"close": place}, hints).filter(has_value("close"))
        frames.append(conform("prices", frame.with_columns(ticker=pl.lit(ticker))))
        if ticker not in INDEX_ALIASES.values():
            warnings.append(adjustment_warning(ticker, read_series(sheet, places, hints)))
    if len(set(tickers.values())) > 1:
        raise RefusedFileError("mixes B3 and US tickers: download each market to its own file")
    rows, rows_read = pl.concat(frames), sheet.cells.height * len(closes)
    return Parsed(
        kind="yahoo_prices",
        frames={"prices": rows},
        rows_read=rows_read,
        skipped={"no value that day": rows_read - rows.height} if rows_read > rows.height else {},
        market=market,
        warnings=tuple(warnings),
    )


def _without_header_rows(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """Drop yfinance's Ticker and Date rows; return the symbol over each column, if any."""
    width = len(sheet.header.cells)
    top = sheet.cells.head(2).drop("line", "problem").rows()
    below = [[trim(str(cell or "")) for cell in row] for row in top]
    extra = [row for row in below if plain(row[0]) in ("ticker", "date")]
    for row in (*extra, *sheet.above[-1:]):
        if len(row) == width and plain(row[0]) == "ticker":
            return replace(sheet, cells=sheet.cells.slice(len(extra))), [trim(c) for c in row]
    return replace(sheet, cells=sheet.cells.slice(len(extra))), [""] * width


def _symbol(file: str, given: str | None) -> str:
    named = _symbol_in(file)
    # In a folder, --ticker is often meant for another file.
    if named and given and _ticker_and_market(named, {})[0] != _ticker_and_market(given, {})[0]:
        raise RefusedFileError(
            f"its name says {named}, but --ticker says {given}: drop the flag, or rename the file"
        )
    if symbol := given or named:
        return symbol
    raise RefusedFileError(
        "holds prices in Yahoo's layout, but neither it nor its name says of what:"
        " name the series with --ticker"
    )


def _symbol_in(file: str) -> str | None:
    stem = re.sub(r"(?i)( ?\(\d+\))?\.(csv|txt|xlsx|parquet)$", "", re.split(r"[/\\:]", file)[-1])
    stem = re.sub(r"(?i)^(yahoo|yf)[-_ ]|[-_ ]yahoo$", "", stem).removeprefix("%5E").lstrip("^_")
    known = stem.upper() in INDEX_ALIASES or _B3_TICKER.fullmatch(stem.removesuffix(".SA"))
    # Capitals tell Yahoo's own AAPL.csv from a name such as data.csv.
    if known or stem.upper().endswith(".SA") or _US_TICKER.fullmatch(stem):
        return stem
    return None


def _ticker_and_market(symbol: str, markets: Mapping[str, str]) -> tuple[str, str]:
    symbol = symbol.strip().upper().removeprefix("^")
    ticker = INDEX_ALIASES.get(symbol, symbol.removesuffix(".SA"))
    is_b3 = symbol.endswith(".SA") or _B3_TICKER.fullmatch(ticker)
    return ticker, markets.get(ticker, "b3" if is_b3 else "us")


def adjustment_warning(ticker: str, frame: pl.DataFrame) -> str:
    """`frame` has the ticker's date and close, and `adjusted` if the file has Adj Close."""
    splits = (
        f"Yahoo's Close for {ticker} is already adjusted for splits: load no splits for it, and"
        " expect closes before a split not to match the strikes of the time"
    )
    if "adjusted" not in frame:
        return (
            f"{splits}. With no Adj Close it may be adjusted for dividends too, and then is not"
            " the traded price: download with auto_adjust=False"
        )
    ratio = pl.col("adjusted") / pl.col("close")
    steps = frame.drop_nulls(["close", "adjusted"]).sort("date")
    dividends = steps.select((ratio.pct_change().abs() > _ADJUSTMENT_NOISE).sum()).item()
    if not dividends:
        return splits
    return (
        f"{splits}. Adj Close shows dividends on {dividends} of its days,"
        " which returns miss unless you load them"
    )
