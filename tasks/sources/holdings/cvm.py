"""CVM's monthly holdings of every fund (CDA): a zip with a file for each block of assets."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.holdings import entries
from gregas.tasks.sources.holdings.entries import Entry
from gregas.tasks.sources.holdings.funds import name_funds, pick_funds
from gregas.tasks.sources.holdings.table import DI1_IN_PU
from gregas.tasks.sources.records import CASH, Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.dates import read_date
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.typed import Hints

KIND = "cvm_holdings"
# A month has thousands, and each would be valued on every day.
MOST_FUNDS_UNPICKED = 20
# These match the `plain` TP_APLIC. CVM writes what is owed as a positive amount.
_OWED = re.compile("^obrigac|lancad|vendid|apagar|aentregar")
_PRICED = re.compile(
    "^(acoes|obrigacoesporacoes|opcoes|mercadofuturo|brazilian|certificadoourecibo)"
)
_HELD_IF_LISTED = re.compile("^(cotas|outrosvalores|outrasaplicacoes)")
_NEVER_LISTED = re.compile("debenture|titulo|ouro|deposito|exterior|compromissad|credit")
_DERIVATIVE = re.compile("termo|swap|^opcoes|^mercadofuturo")
_ONE_BLOCK = (
    "this block has only part of a fund: its futures, bonds, cash, units of funds and even some "
    "shares are in the others. Load the whole cda_fi_YYYYMM.zip"
)
# It cannot be valued, which marks every figure of a fund that was read from one block as partial.
OTHER_BLOCKS = "OUTROS BLOCOS DA CDA"


def blocks_in(members: Sequence[Member]) -> list[Member]:
    """The blocks of CVM's monthly zip, with its net assets and its confidential holdings."""
    return [it for it in members if re.match(r"(?i)cda_fi_(blc_\d|pl|confid)_", it.name)]


def join_blocks(blocks: Iterable[tuple[str, Sheet]]) -> Sheet:
    """One sheet with every column that any block has, and the name of each row's file."""
    parts = []
    for name, sheet in blocks:
        if sheet.header.source != KIND:
            raise RefusedFileError(f"{name} is no block of CVM's fund holdings")
        cells = {column: sheet.column(place) for column, place in sheet.header.places.items()}
        parts.append(sheet.cells.select("line", "problem", block=pl.lit(name), **cells))
    rows = pl.concat(parts, how="diagonal")
    names = [each for each in rows.columns if each not in ("line", "problem")]
    places = {name: place for place, name in enumerate(names)}
    header = replace(sheet.header, cells=names, places=places)
    return Sheet(header, rows.rename({name: str(place) for name, place in places.items()}))


def read_cvm(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    places = sheet.header.places
    is_whole = "block" in places
    # Each block would replace the others, as a book of the same fund and date.
    if not is_whole and not places.keys() >= {"use", "code", "quantity"}:
        raise RefusedFileError(
            "one block of CVM's fund holdings: load the whole cda_fi_YYYYMM.zip, without unzipping"
        )
    rows_read = sheet.cells.height
    sheet, portfolios, warnings = _picked(sheet, options)
    rows = typed_rows(sheet, hints).with_columns(portfolio=portfolios)
    if is_whole:
        rows = rows.with_columns(block=sheet.text(places["block"]))
    skipped = Counter({"another fund": rows_read - rows.height})
    held, net_assets = [], {}
    for row in rows.iter_rows(named=True):
        key = {name: row[name] for name in ("portfolio", "date", "line")}
        if (row.get("net_assets") or 0) > 0:
            net_assets[row["portfolio"], row["date"]] = row["net_assets"]
        if row["problem"]:
            held.append(
                key | {"problem": " of ".join(filter(None, (row["problem"], row.get("block"))))}
            )
        elif row.get("net_assets") is not None and not row.get("use"):
            skipped["net assets"] += 1
        elif entry := _entry(row):
            held.append(key | entry)
        else:
            skipped["closed during the month"] += 1
    if not held:
        raise RefusedFileError("the funds hold nothing in this file")
    lacking = {} if is_whole else {(it["portfolio"], it["date"]): it["line"] for it in held}
    held += [
        {"portfolio": portfolio, "date": date, "line": line} | entries.unknown(OTHER_BLOCKS, 1)
        for (portfolio, date), line in lacking.items()
    ]
    book = entries.as_frame(
        [it | {"net_assets": net_assets.get((it["portfolio"], it["date"]))} for it in held]
    )
    warnings += entries.unknown_warnings(book) + ([] if is_whole else [_ONE_BLOCK])
    warnings += [DI1_IN_PU] if book["ticker"].str.starts_with("DI1").any() else []
    return Parsed(
        kind=KIND,
        frames={"positions": conform("positions", book)},
        rows_read=rows_read,
        restated=len(lacking),
        skipped=dict(+skipped),
        warnings=tuple(warnings),
        is_selection=bool(options.funds or options.portfolio),
    )


def _entry(row: Entry) -> Entry | None:
    """None for what is no longer held."""
    use, code, description, kind, selic, isin, unit = (
        row.get(name) or ""
        for name in ("use", "code", "description", "bond", "selic", "isin", "unit")
    )
    words = plain(use)
    quantity, value = (
        -abs(amount) if amount and _OWED.search(words) else amount
        for amount in (row.get("quantity"), row.get("value"))
    )
    if not quantity and (not value or (quantity == 0 and _PRICED.match(words))):
        return None
    if words.startswith("mercadofuturo"):
        ticker = entries.future_ticker(code) or entries.future_ticker(description)
    else:
        ticker = entries.listed_ticker(code) or entries.listed_ticker(description)
    if ticker and (_PRICED.match(words) or (quantity and _HELD_IF_LISTED.match(words))):
        return {"ticker": ticker, "quantity": quantity}
    if _DERIVATIVE.search(words):
        return entries.unknown(f"{use} {code or description}", quantity)
    if value and "compromissad" in words:
        return entries.repo(value)
    if value and words.startswith("disponibilidade"):
        return {"ticker": CASH, "quantity": value}
    if value and words.startswith(("valoresapagar", "valoresareceber")):
        return entries.accrual(value)
    is_outright = kind and quantity and "compromissad" not in words
    maturity = read_date(row.get("maturity") or "")
    # A government bond matures on the 1st or the 15th, which tells the day from the month.
    day = next((it for it in (maturity.dmy, maturity.mdy) if it and it.day in (1, 15)), None)
    if is_outright and (bond := entries.bond(selic, isin, kind, day or maturity.dmy)):
        return bond | {"quantity": quantity}
    if code and ticker and quantity and not _NEVER_LISTED.search(words):
        return {"ticker": ticker, "problem": f"TP_APLIC {use!r} is not a known side"}
    # An issuer may be a person, so it names nothing.
    secret = "confidencial" * ("CONFID" in row.get("block", "").upper())
    return entries.unpriced(unit or f"{use} {code or kind or secret}", value, quantity)


def _picked(sheet: Sheet, options: ReadOptions) -> tuple[Sheet, pl.Series, list[str]]:
    """The rows of the funds asked for, and the portfolio of each."""
    places = sheet.header.places
    names = sheet.text(places["fund"])
    numbers = sheet.text(places["tax_number"]) if "tax_number" in places else names.str.head(0)
    owners = pl.DataFrame({"fund": names, "tax_number": numbers})
    funds, absent = name_funds(owners), list[str]()
    if wanted := options.funds or ([options.portfolio] if options.portfolio else []):
        funds, absent = pick_funds(funds, wanted)
        if funds.is_empty():
            raise RefusedFileError(f"no fund in it has the name or CNPJ {' or '.join(absent)}")
        if options.funds and options.portfolio:
            if funds.height > 1:
                raise RefusedFileError("--portfolio names one fund, and several are picked")
            funds = funds.with_columns(portfolio=pl.lit(options.portfolio))
    elif funds.height > MOST_FUNDS_UNPICKED:
        raise RefusedFileError(
            f"CVM's holdings of {funds.height:,} funds: pick yours by name or CNPJ, with "
            "--portfolio (--fund loads several) or under [files] funds in gregas.toml"
        )
    portfolios = owners.join(funds, on=owners.columns, how="left", maintain_order="left")[
        "portfolio"
    ]
    picked = replace(sheet, cells=sheet.cells.filter(portfolios.is_not_null()))
    return picked, portfolios.drop_nulls(), [f"no fund in it is {wish!r}" for wish in absent]
