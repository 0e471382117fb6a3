"""The CSV forms of replies that are otherwise JSON: the CDI, the dollar, and a year of an index."""

import re
from dataclasses import replace

import polars as pl

from gregas.quant.listed_futures import PTAX
from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.b3.cdi import ANNUAL, DAILY, read_cdi
from gregas.tasks.sources.b3.index_history import read_index_history
from gregas.tasks.sources.layouts.series import has_value, read_series
from gregas.tasks.sources.layouts.yahoo import INDEX_ALIASES
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.header import SGS_SERIES, NotReadError
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import Sheet, trim
from gregas.tasks.sources.tables.typed import Hints

_DOLLAR_SERIES = re.compile(r"(?i)sgs[._ -]?1(?!\d)|ptax")


def read_sgs(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """Banco Central's CSV: `data;valor` from its service, or the series' title from its site."""
    header, rows_read = sheet.header, sheet.cells.height
    is_source = sheet.text(header.places["date"]).str.to_lowercase().str.contains("^(fonte|source)")
    sheet = replace(sheet, cells=sheet.cells.filter(~is_source))
    titled = {m[1]: p for p, cell in enumerate(header.cells) if (m := SGS_SERIES.match(trim(cell)))}
    if titled:
        series = next((each for each in (ANNUAL, DAILY) if each in titled), min(titled))
        place, options = titled[series], replace(options, ticker=series)
    else:
        place = header.places["rate"]
    hints = replace(hints, default_date_order="dmy", default_decimal="comma")
    rows = read_series(sheet, {"rate": place}, hints, "percent").filter(has_value("rate"))
    skipped = {
        "footer": rows_read - sheet.cells.height,
        "no value that day": sheet.cells.height - rows.height,
    }
    skipped = {reason: count for reason, count in skipped.items() if count}
    if _DOLLAR_SERIES.search(f"sgs {options.ticker}" if options.ticker else name):
        dollars = conform("prices", rows.with_columns(ticker=pl.lit(PTAX), close="rate"))
        return Parsed("ptax", {"prices": dollars}, rows_read, skipped, "b3")
    good = rows.filter(pl.col("problem").is_null())
    is_named = (options.ticker or "").isdecimal() or re.search(r"(?i)sgs[._ -]?\d|cdi", name)
    # Anybody may head two columns data and valor, but few write a small number with six decimals.
    is_daily = (good["rate"] < 1).all() and (good["rate"].round(4) != good["rate"]).any()
    if not (is_named or is_daily):
        raise NotReadError(
            f"has dates and values, and does not say of what. For Banco Central's CDI pass "
            f"--ticker {DAILY} or --ticker {ANNUAL}; for closes, name the column close"
        )
    items = [
        {"data": f"{date:%d/%m/%Y}", "valor": rate} for date, rate in good["date", "rate"].rows()
    ]
    parsed = read_cdi(items, (name,), options)
    vertices = _on_their_lines(parsed.frames["curve_vertices"], good["line"])
    bad = rows.filter(pl.col("problem").is_not_null()).select("date", "line", "problem")
    return replace(
        parsed,
        frames={"curve_vertices": pl.concat([vertices, bad], how="diagonal").sort("line")},
        rows_read=rows_read,
        skipped=parsed.skipped | skipped,
    )


def read_index_table(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    """B3's Evolução Diária: days down and months across, under a title such as IBOVESPA - 2022."""
    day = sheet.text(sheet.header.places["day"])
    is_summary = pl.Series(
        [plain(text).startswith(("min", "max")) for text in day], dtype=pl.Boolean
    )
    months = [f"month {number}" for number in range(1, 13)]
    rows = typed_rows(
        replace(sheet, cells=sheet.cells.filter(~is_summary)), hints, may_be_empty=months
    )
    for line, problem in rows.drop_nulls("problem").head(1).select("line", "problem").rows():
        raise RefusedFileError(f"line {line}: {problem}")
    results = [
        {"day": row[0], **{f"rateValue{month}": row[month] for month in range(1, 13)}}
        for row in rows.select("day", *months).rows()
    ]
    parsed = read_index_history({"results": results}, (name,), _as_titled(sheet, options))
    return replace(
        parsed, frames={"prices": _on_their_lines(parsed.frames["prices"], rows["line"])}
    )


def _as_titled(sheet: Sheet, options: ReadOptions) -> ReadOptions:
    """The title knows better than a flag, which in a folder may be meant for another file."""
    lines = [" ".join(row).upper() for row in sheet.above if "".join(row).strip()]
    # Notes may stand above or below it, with years of their own.
    title = next((line for line in reversed(lines) if _indices_in(line)), "".join(lines[-1:]))
    indices, years = _indices_in(title), re.findall(r"\b(?:19|20)\d\d\b", title)
    if re.search(r"US\$|USD|D[OÓ]LAR", title):
        raise RefusedFileError("an index history in dollars: download it in reais")
    if not (indices or options.ticker) and re.search("[A-Z]", title):
        raise RefusedFileError("an index history whose title names no known index: give --ticker")
    return replace(
        options,
        ticker=indices[0] if indices else options.ticker,
        year=int(years[0]) if len(years) == 1 else options.year,
    )


def _indices_in(title: str) -> list[str]:
    words = [INDEX_ALIASES.get(word, word) for word in re.findall(r"[^\W_]+", title)]
    coded = re.findall(r"^\s*([A-Z][A-Z0-9]{3})\s*-\s*\d{4}\s*$", title)
    return [word for word in words if word in B3.indices] or coded


def _on_their_lines(rows: pl.DataFrame, lines: pl.Series) -> pl.DataFrame:
    """The readers of JSON number their records from 1."""
    return rows.with_columns(line=lines.gather(rows["line"] - 1))
