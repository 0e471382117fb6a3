"""Judges a table that names no portfolio: quotes have tickers and quantities too."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import KINDS, places_of, plain, plain_words
from gregas.tasks.sources.holdings.sides import with_side
from gregas.tasks.sources.holdings.trades import COSTS, refuse_dated_acts
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.sources.tables.exports import has_marks
from gregas.tasks.sources.tables.header import MARKET_HEADERS
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import SHARE

_HOLDINGS = COSTS | plain_words("posição, position, saldo, valor atualizado, market value")
_OWNERS = plain_words(
    "cliente, client, customer, nome cliente, titular, investidor, investor, cotista, cpf, cnpj,"
    " cpf/cnpj, cnpj fundo, nome fundo, fund name, portfolio name, nome carteira, subconta"
)
_QUOTED = "bid|oferta compra|trades|negócios|número negócios|nº negócios"
_BOOK_NAME = re.compile(
    r"(?!.*(cota|quote|prec|fech|clos|book\d{1,2}(xlsx|csv)))"  # Excel names any file Book1
    r".*(carteira|posi[ct]|portfolio|book|hold)"
)
# Among quotes, a negative quantity now and then is a slip.
_SHORT_SHARE = 0.1
_STEPS_OF_A_HISTORY = 5
_CLOSES = plain_words("close, close price, closing price, fechamento, preço fechamento")
_TYPICAL_TRADED_QUANTITY = 1e6


def as_book_if_one(sheet: Sheet, file: str, options: ReadOptions) -> Sheet:
    """The sheet with a book's header, if its quantity beside a price is a holding."""
    header, book = sheet.header, KINDS["positions"]
    places = places_of(book, header.names)
    has_price = (
        "close" in places_of(KINDS["options"], header.names) or header.kind.name == "futures"
    )
    if (
        header.source != "tidy"
        or header.kind.name not in ("positions", "prices", "options", "futures")
        or "portfolio" in places
        or not places.keys() >= {"ticker", "quantity"}
        or not ((has_price and "date" in places) or has_marks(_QUOTED, header.names))
        or any(str(place) not in sheet.cells for place in places.values())
    ):
        return sheet
    as_book = replace(sheet, header=replace(header, kind=book, places=places))
    is_named_so = bool(options.portfolio or _BOOK_NAME.match(plain(f"{file} {sheet.title or ''}")))
    is_book = _is_book(sheet, as_book, is_named_so)
    if is_book is None and _is_laid_out_as_quotes(sheet, places):
        doubt = (
            f"column {header.cells[places['quantity']]!r} was taken as the quantity traded. If it "
            "is what you hold, add a portfolio column or pass --portfolio"
        )
        return replace(sheet, warnings=(*sheet.warnings, doubt))
    if is_book is None or (not is_book and header.kind is book):
        refuse_dated_acts(as_book)
        raise RefusedFileError(
            "has a quantity beside a price, so it may be positions or quotes. For positions, add a "
            "portfolio column or pass --portfolio; for quotes, rename it quantidade negociada"
        )
    return as_book if is_book else sheet


def _is_book(sheet: Sheet, as_book: Sheet, is_named_so: bool) -> bool | None:
    """By the strongest evidence first; None if there is none."""
    kind, names, places = sheet.header.kind.name, set(sheet.header.names), as_book.header.places
    if names & _HOLDINGS:
        return True
    if kind == "options" and names & MARKET_HEADERS:
        return False
    tickers, quantities = (sheet.text(places[name]) for name in ("ticker", "quantity"))
    shorts = quantities.str.contains(r"^[-−(].*[1-9]|[1-9].*-$").sum()
    if shorts >= max(1, _SHORT_SHARE * quantities.len()):
        return True
    if kind != "positions" and names & MARKET_HEADERS:
        return False
    if _has_sides(as_book) or (kind == "positions" and is_named_so):
        return True
    moves = _moves(sheet, places)
    if moves.len() >= _STEPS_OF_A_HISTORY and moves.sum() >= 0.9 * moves.len():
        return False  # what is traded is never the same twice
    if is_named_so:
        return True
    if kind == "options":  # a book has its shares among its options
        has_no_strike = sheet.text(sheet.header.places["strike"]).is_in(["", "-"])
        return bool((tickers.str.contains(f"^{SHARE}$") & has_no_strike).any())
    if kind == "futures":
        return False
    return True if moves.len() and 2 * moves.sum() <= moves.len() else None


def _moves(sheet: Sheet, places: Mapping[str, int]) -> pl.Series:
    """For each row but a ticker's first, whether its quantity differs from the one before."""
    rows = pl.DataFrame({name: sheet.text(places[name]) for name in ("ticker", "quantity")})
    has_moved = (pl.col("quantity") != pl.col("quantity").shift()).over("ticker")
    return rows.select(has_moved).to_series().drop_nulls()


def _is_laid_out_as_quotes(sheet: Sheet, places: Mapping[str, int]) -> bool:
    """Quotes give the close and then what was traded; a book gives the quantity first."""
    header = sheet.header
    if header.kind.name != "prices":
        return False
    close, quantity = header.places["close"], places["quantity"]
    if header.names[close] not in _CLOSES or quantity < close:
        return False
    wholes = sheet.text(quantity).str.replace(r"[.,]\d\d?$", "").str.replace_all(r"\D", "")
    is_large = wholes.cast(pl.Float64, strict=False) >= _TYPICAL_TRADED_QUANTITY
    is_tidy = header.names[close] == "close"
    return is_tidy or _moves(sheet, places).any() or 2 * is_large.sum() >= is_large.len()


def _has_sides(sheet: Sheet) -> bool:
    try:
        return "side" in with_side(sheet)[0].header.places
    except RefusedFileError:  # a column of calls and puts, in Portuguese
        return False


def refuse_several_owners(sheet: Sheet, options: ReadOptions) -> None:
    """Their names cannot name portfolios, since they are kept out of the tables."""
    header = sheet.header
    if "portfolio" in header.places or options.portfolio or header.export:
        return
    for place in sheet.spare_places():
        if (name := header.names[place]) not in _OWNERS:
            continue
        owners = set(sheet.text(place)) - {"", "-"}
        if len(owners) > 1 and not ("cnpj" in name and _is_of_issuers(sheet, place)):
            raise RefusedFileError(
                f"column {header.cells[place]!r} shows several owners, whose holdings would "
                "add up: add a portfolio column, or pass --portfolio to add them up"
            )


def _is_of_issuers(sheet: Sheet, place: int) -> bool:
    """Whether each number goes with one company's tickers, and each company with one number."""
    roots = sheet.text(sheet.header.places.get("ticker", place)).str.head(4)
    pairs = pl.DataFrame({"number": sheet.text(place), "root": roots})
    pairs = pairs.filter(pl.col("number") != "").unique()
    return pairs.height == pairs["number"].n_unique() == pairs["root"].n_unique()
