"""XP's Posição detalhada: one sheet, on which each class of asset has a table of its own."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import TOTAL, Column, plain
from gregas.tasks.sources.holdings import entries
from gregas.tasks.sources.holdings.entries import Entry
from gregas.tasks.sources.records import CASH, Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.bond_names import read_bond
from gregas.tasks.sources.tables.dates import read_date
from gregas.tasks.sources.tables.header import XP_TABLE
from gregas.tasks.sources.tables.sheet import Sheet, trim
from gregas.tasks.sources.tables.typed import Hints, read_columns

_COLUMNS = (
    Column("value", "number", "posição, saldo, posição a mercado, valor líquido"),
    Column("quantity", "count", "qtd total, quantidade total, quantidade, qtd"),
)
_NOT_HOLDINGS = re.compile("provent|provisionado|^dividend|custodiaremunerada|garantia")
# Their rows name a share, and do not say on which side it is.
_CONTRACTS_ON_SHARES = re.compile("alug|termo|estrutur")
_SOLD = re.compile("vendid|lancad")
_ACCOUNT = re.compile(r"(?i)conta:\s*(\d+)\s*\|\s*([\d/-]+)")
_LARGEST_GAP = 0.01  # of the stated total


def read_xp(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    found = list(_holdings(sheet))
    cash, total = (_above(sheet, title) for title in ("saldodisponivel", "patrimonio"))
    first = sheet.cells["line"].min()
    amounts = [*found, *((first, "", CASH, each, "") for each in (cash, total))]
    *rows, cash_row, total_row = _typed(sheet, amounts, hints).iter_rows(named=True)
    held = [
        _entry(title, asset, row) | {"line": row["line"], "problem": row["problem"]}
        for (_, title, asset, *_), row in zip(found, rows, strict=True)
    ]
    if cash_row["value"]:
        held.append({"ticker": CASH, "quantity": cash_row["value"], "line": first})
    if not held:
        raise RefusedFileError("XP's position, with no holding in it")
    book, stated = entries.as_frame(held), total_row["value"] or 0
    warnings = entries.unknown_warnings(book)
    worth = sum(row["value"] or 0 for row in (*rows, cash_row))
    if stated > 0:
        book = book.with_columns(net_assets=stated)
        if abs(worth - stated) > _LARGEST_GAP * stated:
            warnings.append(f"its holdings add up to {worth:.2f}, but its total is {stated:.2f}")
    if owner := _ACCOUNT.search(" ".join(cell for row in sheet.above for cell in row)):
        account = None if options.portfolio else owner[1]
        book = book.with_columns(portfolio=pl.lit(account), date=read_date(owner[2]).dmy)
    skipped = Counter({"a heading, or not a holding": sheet.cells.height - len(found)})
    return Parsed(
        kind="xp_positions",
        frames={"positions": conform("positions", book)},
        rows_read=book.height + skipped.total(),
        skipped=dict(+skipped),
        warnings=tuple(warnings),
    )


def _holdings(sheet: Sheet) -> Iterator[tuple[int, str, str, str, str]]:
    """The line, section, name, value and quantity of each, as they are written."""
    titles = [trim(row[0]) for row in sheet.above if row and trim(row[0])]
    section = titles[-1] if titles else ""
    header = list(sheet.header.cells)
    rows = sheet.cells.select("line", pl.exclude("line", "problem")).fill_null("").rows()
    heads = [bool(XP_TABLE.match(trim(row[1]))) or plain(row[1]) == "ativo" for row in rows]
    for number, (line, *cells) in enumerate(rows):
        name, *others = map(trim, cells)
        places = _places(header)
        amounts = [cells[places[each.name]] if each.name in places else "" for each in _COLUMNS]
        # A section's title has at most its total beside it.
        is_title = sum(map(bool, others)) <= 1 and not any(map(trim, amounts))
        if heads[number]:
            header = cells
        elif is_title or (not any(others[:2]) and any(heads[number + 1 : number + 2])):
            section = name or section
        elif not (_NOT_HOLDINGS.search(plain(f"{section} {header[1]}")) or re.search(TOTAL, name)):
            if "value" not in places:
                raise RefusedFileError(f"line {line}: its table has no column Posição or Saldo")
            yield line, f"{section} {header[0].partition('|')[2]}", name, amounts[0], amounts[1]


def _places(cells: Sequence[str]) -> dict[str, int]:
    names = [plain(cell) for cell in cells]
    return {
        column.name: names.index(header)
        for column in _COLUMNS
        for header in reversed(column.headers)
        if header in names
    }


def _above(sheet: Sheet, title: str) -> str:
    """The amount under a title of the summary at the top."""
    rows = [row for row in sheet.above if "".join(row).strip()]
    for titles, amounts in pairwise(rows):
        for cell, amount in zip(titles, amounts, strict=False):
            if plain(cell).endswith(title):
                return amount
    return ""


def _typed(sheet: Sheet, rows: Sequence[tuple], hints: Hints) -> pl.DataFrame:
    schema = {"line": pl.Int64, **dict.fromkeys(("title", "asset", "value", "quantity"), pl.String)}
    cells = pl.DataFrame(rows, schema, orient="row").with_columns(problem=pl.lit(None, pl.String))
    bare = Sheet(replace(sheet.header, cells=[], places={}), cells)
    hints = replace(hints, default_decimal="comma")
    return read_columns(bare, {column: cells[column.name] for column in _COLUMNS}, hints)


def _entry(section: str, asset: str, row: Entry) -> Entry:
    quantity, value = row["quantity"], row["value"]
    if (value or 0) < 0 or (quantity or 0) < 0 or _SOLD.search(plain(section)):
        quantity, value = quantity and -abs(quantity), value and -abs(value)
    ticker = entries.listed_ticker(asset)
    if ticker and _CONTRACTS_ON_SHARES.search(plain(section)):
        return entries.unknown(f"{section.split()[0]} {ticker}", quantity)
    if quantity is not None and ticker and not plain(section).startswith("rendafixa"):
        return {"ticker": ticker, "quantity": quantity}
    if quantity is not None and (bond := read_bond(asset)) and bond[1]:
        return {"ticker": bond[0], "expiry": bond[1], "quantity": quantity}
    return entries.unpriced(asset, value, quantity)
