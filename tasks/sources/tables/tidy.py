"""Rows of the tidy kinds, whether under their usual headers or through a vendor's layout."""

import re
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.holdings.terms import read_terms, term_places, with_contracts
from gregas.tasks.sources.records import SCHEMAS, Parsed, conform
from gregas.tasks.sources.tables.cboe import contract_symbol, finish_chain
from gregas.tasks.sources.tables.kinds import KINDS, WORDS, Column, plain
from gregas.tasks.sources.tables.sheet import EXACT, PADDING, Sheet, trim
from gregas.tasks.sources.tables.typed import NUMERIC, Hints, add_problem, read_columns, reject

_LARGEST_COUNT = 2**53
# No rate since 2000 comes near 60% a year, so values from here to 1 are small percentages.
_HIGHEST_LIKELY_RATE = 0.6
_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]|%.*")
# Units that change what a number means.
_OTHER_UNIT = re.compile(
    r"(?<![^\W\d])(a\.? ?[md]|ao m[eê]s|ao dia|mil|milhar(es)?|milh[oõ]es|thousands?|lotes?|lots?"
    r"|centavos|cents|bps?|(?<!n[aã]o[ -])(?<!no[tn][ -])(ajustad[oa]s?|adj|adjusted))\b"
)
_TYPE_HEADERS = next(c.headers for c in KINDS["options"].columns if c.name == "type")


def read_tidy(sheet: Sheet, hints: Hints, ticker: str | None) -> Parsed:
    header, layout, kind = sheet.header, sheet.header.layout, sheet.header.kind
    places, warnings = dict(header.places), []
    if kind.name == "positions" and "side" not in places:
        for place in _side_by_content(sheet):
            places["side"] = place
            warnings.append(f"column {header.cells[place]!r} was taken as buy or sell")
    constants = dict(layout.constants) if layout else {}
    if "ticker" not in places | constants and kind.name not in ("options", "rates", "renames"):
        if not ticker:
            raise RefusedFileError(
                f"holds {kind.name} but has no ticker column: name the series with --ticker"
            )
        constants["ticker"] = ticker

    columns = {}
    for column in kind.columns:
        if column.name in places:
            if column.type in NUMERIC and layout is None:
                _refuse_other_unit(header.cells[places[column.name]], column)
            columns[column] = _replaced(sheet.column(places[column.name]), column, layout)
        elif column.name in constants:
            value = constants[column.name]
            columns[column] = pl.repeat(value, sheet.cells.height, eager=True)
    if layout:
        hints = replace(
            hints,
            date_order=layout.date_order or hints.date_order,
            decimal=layout.decimal or hints.decimal,
        )
    frame = read_columns(sheet, columns, hints)
    frame = _rescaled(frame, layout) if layout else frame

    for column in columns:
        name, value_of = column.name, pl.col(column.name)
        if column.is_required and (kind.name, name) != ("options", "close"):
            frame = add_problem(frame, value_of.is_null(), pl.lit(f"{name} has no value"))
        if SCHEMAS[kind.table].get(name) == pl.Int64:
            is_bad = (value_of != value_of.round()) | (value_of.abs() > _LARGEST_COUNT)
            frame = reject(frame, name, is_bad, "is not a whole number")

    codes = [name for name in ("ticker", "underlying", "old_ticker", "new_ticker") if name in frame]
    frame = frame.with_columns(pl.col(name).str.strip_suffix(".SA") for name in codes)
    if kind.name == "options" and (quotes := [name for name in ("bid", "ask") if name in frame]):
        is_untraded = (pl.col("close") == 0) & pl.any_horizontal(pl.col(quotes) > 0)
        frame = frame.with_columns(close=pl.when(is_untraded).then(None).otherwise("close"))

    skipped: dict[str, int] = {}
    if "side" in frame:
        frame = _signed(frame)
    if kind.name == "rates" and not (layout and "rate" in layout.scale):
        title = header.cells[places["rate"]] if "rate" in places else ""
        frame = _in_decimals(frame, columns[kind.columns[-1]], title)
    if kind.name == "options" and "ticker" not in frame:
        frame = frame.with_columns(ticker=contract_symbol(pl.col("underlying")))
    if header.source == "cboe":
        frame, skipped = finish_chain(frame)
    frames = {kind.table: conform(kind.table, frame)}
    if kind.name == "options":
        frames, unpriced = _apart_from_unpriced(frames[kind.table])
        warnings += unpriced
    if kind.name == "positions":
        frame, unread = read_terms(
            replace(sheet, header=replace(header, places=places)), frame, hints
        )
        warnings += unread
        places |= {name: place for name, place in term_places(sheet).items() if name in frame}
    spare = [trim(cell) for i, cell in enumerate(header.cells) if i not in places.values()]
    if any(spare) and layout is None:
        warnings.append(f"columns not used: {', '.join(filter(None, spare))[:300]}")
    parsed = Parsed(
        kind="cboe_chain" if header.source == "cboe" else kind.name,
        frames=frames,
        rows_read=sheet.cells.height,
        skipped=skipped,
        market=layout.market if layout else None,
        warnings=tuple(warnings),
    )
    return with_contracts(parsed, frame) if kind.name == "positions" else parsed


def _apart_from_unpriced(quotes: pl.DataFrame) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """A row with terms and no price still describes a contract."""
    is_unpriced = pl.all_horizontal(pl.col("close", "bid", "ask", "problem").is_null())
    unpriced = quotes.filter(is_unpriced)
    if unpriced.is_empty():
        return {"option_quotes": quotes}, []
    frames = {
        "option_quotes": quotes.filter(~is_unpriced),
        "contracts": conform("contracts", unpriced),
    }
    return frames, [
        f"{unpriced.height:,} row(s), the first on line {unpriced['line'][0]}, have no close, bid "
        "or ask: only their terms are stored, in contracts"
    ]


def _refuse_other_unit(title: str, column: Column) -> None:
    if unit := _OTHER_UNIT.search(" ".join(_BRACKETED.findall(title[:200].lower()))):
        raise RefusedFileError(
            f"the header {title!r} says {unit[0]!r}, but {column.name} is read as it stands: "
            "rates a year, prices as traded, quantities in units. Convert the column and rename "
            "it, or map it in gregas.toml under [files.layouts.NAME]"
        )


def _replaced(cells: pl.Series, column: Column, layout: Layout | None) -> pl.Series:
    if layout is None or column.name not in layout.values or cells.dtype.is_nested():
        return cells
    text = cells.cast(pl.String, strict=False)
    if cells.dtype.is_float():
        text = text.str.strip_suffix(".0") + (EXACT if column.type in NUMERIC else "")
    new = {old.strip().casefold(): new for old, new in layout.values[column.name].items()}
    found = {raw: new.get(trim(raw).casefold(), raw) for raw in text.unique().drop_nulls()}
    return text.replace(found)


def _rescaled(frame: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    for name, scale in layout.scale.items():
        if name in frame:
            # 35010 / 1000 is exactly the double 35.01; 35010 * 0.001 need not be.
            divisor = 1 / scale
            values = frame[name].to_numpy()
            scaled = values / divisor if divisor.is_integer() else values * scale
            frame = frame.with_columns(pl.Series(name, scaled, nan_to_null=True))
    present = [name for name in layout.zero_is_missing if name in frame]
    return frame.with_columns(pl.when(pl.col(name) != 0).then(name) for name in present)


def _side_by_content(sheet: Sheet) -> list[int]:
    """A column of buys and sells under any header: ignoring it would turn shorts into longs."""
    doubtful = None
    for place in range(len(sheet.header.cells)):
        cells = sheet.column(place)
        if place in sheet.header.places.values() or cells.dtype not in (pl.String, pl.Categorical):
            continue
        words = {plain(text) for text in cells.unique().drop_nulls()}
        # A lone S may be "sim", and C may be a call.
        sells = {word for word in words if WORDS["side"].get(word) == "sell"}
        is_mostly_sides = 2 * len(words & WORDS["side"].keys()) >= len(words - {""})
        if is_mostly_sides and (sells - {"s"} or {"b", "s"} <= words):
            title = sheet.header.cells[place]
            if plain(title) not in _TYPE_HEADERS or not sells & WORDS["type"].keys():
                return [place]
            doubtful = title
    if doubtful:
        raise RefusedFileError(
            f"column {doubtful!r} holds compra or venda, which may mean buy and sell or call and "
            "put: name it lado if it gives the side, else remove it"
        )
    return []


def _signed(frame: pl.DataFrame) -> pl.DataFrame:
    side, quantity = pl.col("side"), pl.col("quantity")
    written = quantity.cast(pl.String).str.strip_suffix(".0")
    frame = add_problem(
        frame, (side == "buy") & (quantity < 0), "a buy with negative quantity " + written
    )
    frame = add_problem(
        frame, side.is_null() & (quantity > 0), pl.lit("the buy or sell column is empty")
    )
    return frame.with_columns(
        quantity=pl.when(side == "sell").then(-quantity.abs()).otherwise(quantity)
    )


def _in_decimals(frame: pl.DataFrame, cells: pl.Series, title: str) -> pl.DataFrame:
    """Convert rates under a percent header, and catch percentages that nothing marks."""
    has_sign = cells.cast(pl.String).str.strip_chars(PADDING).str.contains("%").fill_null(False)
    frame = frame.with_columns(bare=pl.when(~pl.lit(has_sign)).then("rate"))
    size = pl.col("bare").abs()
    if re.search("%|pct|percent", title.lower()) and frame["bare"].count():
        if not frame.select((size > 1).any()).item():
            first = frame.drop_nulls("bare").row(0, named=True)
            raise RefusedFileError(
                f"the header {title!r} says percent, but line {first['line']} has"
                f" {first['rate']} and no rate is above 1. For decimals, name the column rate;"
                " for percentages, put % after each"
            )
        return frame.with_columns(rate=pl.coalesce((pl.col("bare") / 100).round(14), "rate"))
    # A curve in percent may dip below 1, and those rows would pass for decimals.
    is_percent = ((size > 1).mean() >= 0.5) | size.is_between(_HIGHEST_LIKELY_RATE, 1).any()
    suspects = frame.filter(is_percent.over("curve"), size > 1)
    if suspects.height:
        line, rate = suspects["line"][0], suspects["rate"][0]
        raise RefusedFileError(
            f"line {line} has rate {rate:g}, which would be {rate:.0%} a year: the rates look"
            f" like percentages. Write {rate / 100:g} or {rate:g}%, or name the column 'rate (%)'"
        )
    written = pl.col("rate").cast(pl.String)
    return add_problem(frame, size > 1, "rate '" + written + "' looks like a percentage")
