"""CVM's monthly holdings of every fund (CDA). Block 4 has the listed ones."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.holdings.funds import name_funds, pick_funds
from gregas.tasks.sources.holdings.sides import signed
from gregas.tasks.sources.holdings.table import DI1_IN_PU
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.rows import typed_rows
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import LISTED
from gregas.tasks.sources.tables.typed import Hints, add_problem

# A month has thousands, and each would be valued on every day.
MOST_FUNDS_UNPICKED = 20
# By the start of TP_APLIC, the first that fits. CVM writes what is owed as a positive quantity.
_SIDES = {
    "Obrigações por ações": "sell",
    "Opções - Posições lançadas": "sell",
    "Mercado Futuro - Posições vendidas": "sell",
    "Ações": "buy",  # also those lent
    "Opções - Posições titulares": "buy",
    "Mercado Futuro - Posições compradas": "buy",
    "Brazilian Depository Receipt": "buy",
    "Certificado ou recibo de depósito": "buy",
}
_HELD_IF_LISTED = ("cotas", "outrosvalores", "outrasaplicacoes")
_NEVER_VALUED = re.compile("termo|debenture|titulo|swap|ouro")
_PARTIAL = (
    "CVM's block 4 has only part of a fund: bonds, cash, swaps, holdings abroad and those still "
    "confidential are not in it"
)


def block_4(members: Sequence[Member]) -> Member | None:
    """The file of listed holdings in CVM's monthly zip."""
    found = [each for each in members if re.match(r"(?i)cda_fi_blc_4_", each.name)]
    return found[0] if len(found) == 1 else None


def read_cvm(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    if not sheet.header.places.keys() >= {"code", "quantity"}:
        raise RefusedFileError(
            "a block of CVM's fund holdings with no tickers: load block 4, cda_fi_BLC_4_YYYYMM.csv"
        )
    rows_read = sheet.cells.height
    sheet, portfolios, warnings = _picked(sheet, options)
    rows = typed_rows(sheet, hints).with_columns(portfolio=portfolios)
    code = pl.col("code").str.to_uppercase().str.replace(r"^(\w{3})FUT(\w\d\d)$", "${1}${2}")
    rows = rows.with_columns(
        ticker=code.str.extract(f"^({LISTED})$"), use=pl.col("use").fill_null("")
    )
    uses = {use: _side_of(use) for use in rows["use"].unique()}
    meaning = pl.col("use").replace_strict(uses, default=None, return_dtype=pl.String)
    rows = rows.with_columns(meaning=meaning)
    is_listed, is_sided = pl.col("ticker").is_not_null(), pl.col("meaning").is_in(["buy", "sell"])
    why_not = (
        pl.when(pl.col("quantity") == 0)
        .then(pl.lit("closed during the month"))
        .when(is_sided & ~is_listed)
        .then(pl.col("use") + ", with no B3 ticker")
        .when(~is_listed | (pl.col("meaning") == "never"))
        .then("use")
    )
    # A row whose cells have slipped cannot be judged.
    rows = rows.with_columns(why_not=pl.when(sheet.cells["problem"].is_null()).then(why_not))
    skipped = Counter(rows["why_not"].drop_nulls()) + Counter(
        {"another fund": rows_read - rows.height}
    )
    risky = [why for why in skipped if "no B3 ticker" in why or "termo" in why.lower()]
    warnings += [f"left out, with their market risk: {'; '.join(risky)}"] if risky else []
    held = rows.filter(pl.col("why_not").is_null())
    if held.is_empty():
        raise RefusedFileError("the funds have no listed share, option or future in this file")
    held = add_problem(
        held, pl.col("meaning").is_null(), "TP_APLIC '" + pl.col("use") + "' is not a known side"
    )
    held = signed(held.with_columns(side=pl.col("meaning").replace("listed", "buy")))
    warnings += [DI1_IN_PU] if held["ticker"].str.starts_with("DI1").any() else []
    return Parsed(
        kind="cvm_holdings",
        frames={"positions": conform("positions", held)},
        rows_read=rows_read,
        skipped=dict(skipped),
        warnings=tuple(warnings),
        notes=(_PARTIAL,),
        is_selection=bool(options.funds or options.portfolio),
    )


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


def _side_of(use: str) -> str | None:
    """buy, sell, listed (held, if it has a ticker), never, or None if unknown."""
    words = plain(use)
    if side := next((s for start, s in _SIDES.items() if words.startswith(plain(start))), None):
        return side
    if words.startswith(_HELD_IF_LISTED):
        return "listed"
    return "never" if _NEVER_VALUED.search(words) else None
