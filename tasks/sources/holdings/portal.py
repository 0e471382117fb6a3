"""B3's investor area: Posição and the consolidated report, a sheet for each kind of holding."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import TOTAL, WORDS, plain
from gregas.tasks.sources.holdings.table import read_holdings
from gregas.tasks.sources.holdings.values import asset_name
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.tables.bond_names import is_bond
from gregas.tasks.sources.tables.exports import FIXED_INCOME, has_marks
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import KNOWN_FUTURE, LISTED, OPTION, option_type
from gregas.tasks.sources.tables.typed import Hints

PORTAL = "b3_positions"
_EMPTY = ["", "-"]
_VALUES = (
    *(f"valor atualizado {way}" for way in ("mtm", "", "fechamento", "curva")),
    *("valor bruto", "valor aplicado"),
)


def with_accounts(sheets: Sequence[Sheet], options: ReadOptions) -> tuple[list[Sheet], list[str]]:
    """Make each account a portfolio, if every row's account can be told; else there is one book.

    Only some sheets have the account. On the others, it is the broker's only one. Fixed
    income at a bank with no such account joins the only account, or else is the bank's portfolio.
    """
    ours = [s for s in sheets if s.header.source == PORTAL and "portfolio" not in s.header.places]
    owners = [_owners(sheet) for sheet in ours]
    if not ours or any("portfolio" in sheet.header.places for sheet in sheets):
        return list(sheets), []
    known = pl.concat(owners).drop_nulls("account").select("broker", "account").unique()
    accounts = known["account"].unique()
    only = dict(known.filter(pl.len().over("broker") == 1).rows())
    if accounts.len() == 1:
        only[""] = accounts.item()
    of_broker = pl.col("broker").replace_strict(only, default=None, return_dtype=pl.String)
    owners = [each.with_columns(account=pl.coalesce("account", of_broker)) for each in owners]
    if options.portfolio and options.portfolio.strip() not in accounts:
        return list(sheets), []
    if accounts.is_empty() or pl.concat(owners).filter("is_listed")["account"].has_nulls():
        merged = "its accounts add up to one portfolio, since some rows do not tell theirs"
        return list(sheets), [merged] if accounts.len() else []
    fallback = pl.lit(accounts.item()) if accounts.len() == 1 else pl.col("institution")
    owners = [each.with_columns(account=pl.coalesce("account", fallback)) for each in owners]
    named = {
        id(s): s.with_column("portfolio", o["account"]) for s, o in zip(ours, owners, strict=True)
    }
    return [named.get(id(sheet), sheet) for sheet in sheets], []


def read_portal(sheet: Sheet, hints: Hints, name: str, options: ReadOptions) -> Parsed:
    is_copy = _is_nameless_copy(sheet)
    sheet = _with_terms(sheet.with_column("ticker", _names(sheet)))
    if _text(sheet, "quantity").str.contains(r"^-?\d{1,3},\d{3}$").any():  # not as B3 writes it
        hints = replace(hints, decimal=options.decimal, default_decimal=None)
    parsed = read_holdings(_with_values(replace(sheet, cells=sheet.cells.filter(~is_copy))), hints)
    # The term of a loan is no expiry of the share.
    ticker = pl.col("ticker")
    bonds = [each for each in parsed.frames["positions"]["ticker"].drop_nulls() if is_bond(each)]
    expires = ticker.str.contains(f"^{OPTION}$") | ticker.is_in(bonds)
    book = parsed.frames["positions"].with_columns(expiry=pl.when(expires).then("expiry"))
    _refuse_derivatives_without_sides(sheet, book)
    skipped = {"an option's row repeated without its name": int(is_copy.sum())}
    return replace(
        parsed,
        frames=parsed.frames | {"positions": book},
        rows_read=sheet.cells.height,
        skipped=parsed.skipped | {reason: count for reason, count in skipped.items() if count},
    )


def _refuse_derivatives_without_sides(sheet: Sheet, book: pl.DataFrame) -> None:
    """B3 writes no negative quantity, so with the side's column lost all would be long."""
    header = sheet.header
    derivatives = book.filter(pl.col("ticker").str.contains(f"^(?:{OPTION}|{KNOWN_FUTURE})$"))
    if "broker" not in header.places or "side" in header.places or derivatives.is_empty():
        return
    texts = (sheet.text(place) for place in range(len(header.cells)) if str(place) in sheet.cells)
    words = {plain(text) for column in texts for text in column.unique()} - WORDS["type"].keys()
    if not (book["quantity"] < 0).any() and words.isdisjoint(WORDS["side"]):
        raise RefusedFileError(
            f"no column, such as Condição, says whether {derivatives['ticker'][0]} is held or sold"
        )


def _text(sheet: Sheet, name: str) -> pl.Series:
    if (place := sheet.header.places.get(name)) is None:
        return pl.repeat("", sheet.cells.height, eager=True)
    return sheet.text(place)


def _tickers(sheet: Sheet) -> pl.Series:
    """Loans and futures have theirs only in the product: "PETR4 - ...", "Futuro - WINJ22"."""
    codes = _text(sheet, "ticker")
    products = _text(sheet, "product").str.to_uppercase().str.extract(rf"\b({LISTED})\b")
    return products.fill_null("").zip_with(codes.is_in(_EMPTY), codes)


def _owners(sheet: Sheet) -> pl.DataFrame:
    account, tickers = _text(sheet, "account"), _tickers(sheet)
    return pl.DataFrame(
        {
            "broker": pl.Series([plain(text) for text in _text(sheet, "broker")], dtype=pl.String),
            "account": account.set(account.is_in(_EMPTY), None),
            "institution": _text(sheet, "broker"),
            "is_listed": (tickers != "") & ~tickers.str.contains(TOTAL) & ~_is_unlisted(sheet),
        }
    )


def _is_fixed_income(sheet: Sheet) -> bool:
    return has_marks(FIXED_INCOME, sheet.header.names)


def _is_unlisted(sheet: Sheet) -> pl.Series:
    """Such as a CDB, or a fund with no ticker. A derivative or a loan without one is an error."""
    product = _text(sheet, "product")
    has_sides = bool({"condicao", "natureza"} & set(sheet.header.names))
    is_named = product.str.contains(r"^\w") & ~product.str.contains(TOTAL)
    return ((_tickers(sheet) == "") | _is_fixed_income(sheet)) & is_named & (not has_sides)


def _names(sheet: Sheet) -> pl.Series:
    """A debenture's code looks like a share's, so what is not listed goes by its product."""
    products = pl.Series([asset_name(each) for each in _text(sheet, "product")], dtype=pl.String)
    return products.zip_with(_is_unlisted(sheet), _tickers(sheet))


def _with_values(sheet: Sheet) -> Sheet:
    """Fixed income has a column for each way to value it, and fills only some."""
    names = sheet.header.names
    places = [names.index(each) for each in map(plain, _VALUES) if each in names]
    filled = [
        pl.when(~sheet.text(place).is_in(_EMPTY)).then(sheet.column(place).cast(pl.String))
        for place in places
        if str(place) in sheet.cells
    ]
    return (
        sheet.with_column("value", pl.select(pl.coalesce(filled)).to_series()) if filled else sheet
    )


def _with_terms(sheet: Sheet) -> Sheet:
    """The root stands for the underlying, until the warehouse tells which share it is."""
    if "strike" not in sheet.header.places:
        return sheet
    tickers = _text(sheet, "ticker").str.to_uppercase()
    types = pl.Series([option_type(each) for each in tickers], dtype=pl.String)
    return sheet.with_column("type", types).with_column("underlying", tickers.str.head(4))


def _is_nameless_copy(sheet: Sheet) -> pl.Series:
    """The consolidated report repeats some options with no name before the product's dash."""
    names = sheet.header.names
    sides = [sheet.text(names.index(each)) for each in ("condicao", "natureza") if each in names]
    columns = [*(_text(sheet, each) for each in ("broker", "ticker", "quantity")), *sides]
    keys = list(zip(*(column.str.to_uppercase() for column in columns), strict=True))
    is_option = _text(sheet, "ticker").str.to_uppercase().str.contains(f"^{OPTION}$")
    is_nameless = _text(sheet, "product").str.contains("^(-|$)") & is_option
    originals = Counter(
        key for key, nameless in zip(keys, is_nameless, strict=True) if not nameless
    )
    is_copy = []
    for key, nameless in zip(keys, is_nameless, strict=True):
        is_copy.append(nameless and originals[key] > 0)
        originals[key] -= is_copy[-1]
    return pl.Series(is_copy, dtype=pl.Boolean)
