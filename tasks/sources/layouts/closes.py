"""Tells daily closes from other bars, and traded closes from those that may be adjusted."""

import re
from dataclasses import replace

import polars as pl

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.layouts.series import has_value, read_series
from gregas.tasks.sources.layouts.tidy import read_tidy
from gregas.tasks.sources.layouts.yahoo import INDEX_ALIASES, adjustment_warning
from gregas.tasks.sources.records import Parsed, conform
from gregas.tasks.sources.tables.exports import has_marks
from gregas.tasks.sources.tables.header import NotReadError
from gregas.tasks.sources.tables.rows import unused_columns
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import KNOWN_FUTURE, SHARE
from gregas.tasks.sources.tables.typed import Hints, add_problem

_BARS = "open|abertura, high|máxima|máximo|max, low|mínima|mínimo|min"
_INVESTING = "data|date, último|price, abertura|open, vol., var%|change %"
_ADJUSTED = re.compile(r"(?i)(?<!n[ãa]o.)(?<!no[tn].)\b(ajustad[oa]|adjusted)")
_TIMES = ("hora", "horario", "time")
# Calendar days between two bars, with room for holidays.
_PERIODS = {"weekly": (4, 10), "monthly": (25, 36), "quarterly": (85, 97)}
_REGULAR_SHARE = 0.8
_WARNINGS_SHOWN = 3


def refuse_intraday(sheet: Sheet, rows: pl.DataFrame) -> None:
    """`rows` are the quotes read from `sheet`. A day with one bar would pass for a close."""
    header = sheet.header
    places = [p for p, name in enumerate(header.names) if name in _TIMES and str(p) in sheet.cells]
    has_bars = header.kind.name == "prices" and has_marks(_BARS, header.names)
    for place in places if header.kind.name == "prices" else ():
        times = sheet.text(place)
        is_mostly_early = 2 * times.str.contains(r"^(0?9|1[0-5])[:h]").sum() > times.len()
        if is_mostly_early or (has_bars and times.str.contains("[1-9]").any()):
            raise RefusedFileError(
                f"holds intraday prices, by its column {header.cells[place]!r}, not daily closes: "
                "export daily ones"
            )
    stamps = [str(place) for place in (header.places["date"], *places)]
    if not has_bars and sheet.cells.n_unique(stamps) <= rows["date"].n_unique():
        return
    day = [name for name in ("date", "ticker", "expiry") if name in rows]
    value = "settlement" if "settlement" in rows else "close"
    rows = rows.drop_nulls(["date", "ticker"]).join(sheet.cells.select("line", *stamps), on="line")
    clock = pl.concat_str(pl.col(stamps).cast(pl.String), ignore_nulls=True).str.extract(r"(\d:.*)")
    days = rows.group_by(day, maintain_order=True).agg(
        times=clock.drop_nulls().n_unique(), values=pl.col(value).n_unique()
    )
    is_split = pl.col("times") > 1
    if has_bars:  # with the times dropped, most days still have several bars
        is_split |= (pl.col("values") > 1) & ((pl.col("values") > 1).mean() >= 0.5)
    for date, ticker in days.filter(is_split).head(1).select("date", "ticker").rows():
        raise RefusedFileError(
            f"holds intraday prices, several for {ticker} on {date}, not daily closes: "
            "export daily ones"
        )


def refuse_adjusted_by_title(sheet: Sheet) -> None:
    if any(_ADJUSTED.search(cell) for row in sheet.above for cell in row):
        raise RefusedFileError(
            "its title says that the closes are adjusted, and only traded ones are stored: export "
            "it again without adjustment for dividends and splits"
        )


def check_longer_bars(sheet: Sheet, parsed: Parsed) -> Parsed:
    """Vendors date a week's or a month's bar by its first day, and its close is its last day's.

    Closes alone may be a sample on their true dates, and are in doubt only if dated as bars are.
    Those are refused if they look like a vendor's, or if a date is no day of trading.
    """
    rows = parsed.frames["prices"]
    has_bars = has_marks(_BARS, sheet.header.names) or sheet.header.source == "yahoo"
    date = pl.col("date")
    gap = date.diff().dt.total_days()
    days = rows.select("ticker", "date").drop_nulls().unique().sort("ticker", "date")
    for period, (shortest, longest) in _PERIODS.items():
        is_start = date.dt.weekday().is_in([1, 7]) if period == "weekly" else date.dt.day() == 1
        # The last bar may be the day's own, still open.
        is_closed = (date < date.max()) | (pl.len() <= 2) | is_start
        series = (
            days.filter(is_closed.over("ticker"))
            .group_by("ticker")
            .agg(
                count=pl.len(),
                regular=gap.is_between(shortest, longest).mean(),
                at_start=is_start.mean(),
            )
        )
        is_regular = pl.col("regular") >= _REGULAR_SHARE
        is_at_start = pl.col("at_start") >= _REGULAR_SHARE
        if has_bars:
            is_regular &= is_at_start | (pl.col("count") >= 3)
        else:
            is_regular &= is_at_start & (pl.col("count") >= 3)
        # One share in a daily file may happen to trade once a week.
        if (
            series.select(pl.col("count").filter(is_regular).sum()).item()
            <= series["count"].sum() / 2
        ):
            continue
        if parsed.kind != "prices" or (days["date"].dt.weekday() > 5).any():
            raise RefusedFileError(
                f"holds {period} bars, not daily closes: a bar's close is seldom that of its date. "
                "Export daily ones"
            )
        doubt = (
            f"its closes are dated as {period} bars are. Each is stored as the close of its own "
            "date, which a bar's is not: if they are bars, replace them with daily closes"
        )
        return replace(parsed, warnings=(doubt, *parsed.warnings))
    return parsed


def _ticker_in_name(sheet: Sheet, file: str) -> str | None:
    """Investing.com names the series only in the file's name."""
    words = re.findall(r"[A-Z0-9]+", file.upper())
    if not has_marks(_INVESTING, sheet.header.names) or any(w.startswith("FUT") for w in words):
        return None
    found = {INDEX_ALIASES.get(w, w) for w in words if w in INDEX_ALIASES or re.fullmatch(SHARE, w)}
    return found.pop() if len(found) == 1 else None


def read_prices(sheet: Sheet, hints: Hints, file: str, given: str | None) -> Parsed:
    """Tidy prices. Futures are set apart, and a vendor's closes are marked as a vendor's."""
    named = None if given or "ticker" in sheet.header.places else _ticker_in_name(sheet, file)
    parsed = read_tidy(sheet, hints, given or named)
    if named:
        parsed = replace(parsed, warnings=(f"taken as {named} from its name", *parsed.warnings))
    ticker, names = pl.col("ticker"), sheet.header.names
    rows = add_problem(
        parsed.frames["prices"],
        ticker.str.contains(f"^{KNOWN_FUTURE}$"),
        ticker + " is a future: its settlement goes in a file of futures, not of closes",
    )
    parsed = replace(parsed, frames={"prices": rows})
    if sheet.header.layout:
        return parsed
    place = sheet.header.places.get("ticker")
    symbols = [] if place is None else sheet.text(place).unique().to_list()
    if "adjclose" in names:
        adjusted = read_series(sheet, {"adjusted": names.index("adjclose")}, hints)["adjusted"]
        return _as_yahoo(parsed, adjusted)
    if any(map(_is_yahoo_symbol, symbols)):
        return _as_yahoo(parsed)
    return replace(parsed, kind="price_bars") if has_marks(_BARS, names) else parsed


def read_wide(sheet: Sheet, hints: Hints) -> Parsed:
    """A date, then a column of closes for each ticker. They are read as one column."""
    header = sheet.header
    symbols = {name: place for name, place in header.places.items() if name != "date"}
    date, close = header.places["date"], min(symbols.values())
    stacked = pl.concat(
        (
            sheet.cells.select(
                "line",
                "problem",
                str(date),
                pl.col(str(place)).alias(str(close)),
                ticker=pl.lit(symbol),
            )
            for symbol, place in symbols.items()
        ),
        how="vertical_relaxed",
    )
    rows = read_series(replace(sheet, cells=stacked), {"close": close}, hints)
    rows = rows.with_columns(stacked["ticker"].str.strip_suffix(".SA")).filter(has_value("close"))
    _refuse_other_figures(rows)
    empty = stacked.height - rows.height
    parsed = Parsed(
        kind="wide_prices",
        frames={"prices": conform("prices", rows)},
        rows_read=stacked.height,
        skipped={"no value that day": empty} if empty else {},
        market="us"
        if any(re.fullmatch("[A-Z]+", s) for s in symbols.keys() - B3.indices)
        else None,
        warnings=tuple(unused_columns(sheet)),
    )
    return _as_yahoo(parsed) if any(map(_is_yahoo_symbol, symbols)) else parsed


def _refuse_other_figures(rows: pl.DataFrame) -> None:
    """Nothing in such a header says that the numbers are closes."""
    is_index = pl.col("ticker").str.starts_with("^") | pl.col("ticker").is_in(B3.indices)
    closes, of_shares = (each["close"].drop_nulls() for each in (rows, rows.filter(~is_index)))
    doubt = (
        "has a column for each ticker, and numbers like {}. Give closes as date, ticker and close"
    )
    if of_shares.len() > 1 and (of_shares % 1 == 0).all():
        raise RefusedFileError(doubt.format("quantities: all are whole"))
    if 2 * (closes < 1).sum() > closes.len() or (closes < 0).any():
        raise NotReadError(doubt.format("returns or weights: negative, or mostly below 1"))


def _is_yahoo_symbol(symbol: str) -> bool:
    return symbol.startswith("^") or symbol.upper().endswith(".SA")


def _as_yahoo(parsed: Parsed, adjusted: pl.Series | None = None) -> Parsed:
    aliases = {f"^{symbol}": ticker for symbol, ticker in INDEX_ALIASES.items()}
    rows = parsed.frames["prices"].with_columns(pl.col("ticker").replace(aliases))
    both = rows if adjusted is None else rows.with_columns(adjusted)
    tickers = rows["ticker"].drop_nulls().unique(maintain_order=True)
    shares = [ticker for ticker in tickers if ticker not in INDEX_ALIASES.values()]
    warnings = [adjustment_warning(t, both.filter(ticker=t)) for t in shares[:_WARNINGS_SHOWN]]
    if others := len(shares[_WARNINGS_SHOWN:]):
        warnings.append(f"Yahoo's Close is adjusted likewise for {others:,} more tickers")
    return replace(
        parsed, kind="yahoo_prices", frames={"prices": rows}, warnings=(*parsed.warnings, *warnings)
    )
