"""Tells a book from quotes and from a list of trades, which have tickers and quantities too."""

import re
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.holdings.sides import with_side
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.sources.tables.header import MARKET_HEADERS
from gregas.tasks.sources.tables.kinds import KINDS, places_of, plain, plain_words
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import SHARE

_PRICES = plain_words(
    "price, preço, preço unitário, unit price, valor unitário, pu, prêmio, premium, preço negócio,"
    " preço operação, preço executado, preço execução, trade price, execution price, fill price"
)
_COSTS = plain_words(
    "preço médio, pm, custo, custo médio, preço custo, preço compra, valor aplicado,"
    " average price, avg price, average cost, cost, cost basis, entry price"
)
_FEES = plain_words(
    "corretagem, emolumentos, taxas, fee, fees, commission, nota, trade id, order id"
)
_HOLDINGS = _COSTS | plain_words("posição, position, saldo, valor atualizado, market value")
_ACTS = plain_words("c, v, b, s, compra, venda, buy, sell, bought, sold")
_OWNERS = plain_words(
    "cliente, client, customer, nome cliente, titular, investidor, investor, cotista, cpf, cnpj,"
    " cpf/cnpj, cnpj fundo, nome fundo, fund name, portfolio name, nome carteira, subconta"
)
_BOOK_NAME = re.compile(r"carteira|posic|position|portfolio|book|holding|custodia")
# Among quotes, a negative quantity now and then is a slip.
_SHORT_SHARE = 0.1
_STEPS_OF_A_HISTORY = 5


def as_book_if_one(sheet: Sheet, file: str, options: ReadOptions) -> Sheet:
    """Decide a dated table with no portfolio, whose quantity stands beside a price."""
    header, book = sheet.header, KINDS["positions"]
    places = places_of(book, header.names)
    is_priced = places_of(KINDS["options"], header.names).keys() & {"close"} or (
        header.kind.name == "futures"
    )
    if (
        header.source != "tidy"
        or header.kind.table not in ("positions", "prices", "option_quotes", "futures")
        or "portfolio" in places
        or not (is_priced and places.keys() >= {"ticker", "quantity", "date"})
        or any(str(place) not in sheet.cells for place in places.values())
    ):
        return sheet
    as_book = replace(sheet, header=replace(header, kind=book, places=places))
    if _HOLDINGS & set(header.names):
        return as_book
    if MARKET_HEADERS & set(header.names):
        return sheet
    quantities = sheet.text(places["quantity"])
    is_short = quantities.str.contains(r"^[-−(].*[1-9]|[1-9].*-$")
    has_shorts = is_short.sum() >= max(1, _SHORT_SHARE * is_short.len())
    if has_shorts or ("side" in places or _has_sells(as_book)):
        return as_book
    by_ticker = pl.DataFrame({"ticker": sheet.text(places["ticker"]), "quantity": quantities})
    quantity = pl.col("quantity")
    moves = by_ticker.select((quantity != quantity.shift()).over("ticker")).to_series().drop_nulls()
    if moves.len() >= _STEPS_OF_A_HISTORY and moves.sum() >= 0.9 * moves.len():
        if header.kind is not book:
            return sheet  # quantities traded are never the same twice
    elif options.portfolio or _BOOK_NAME.search(plain(f"{file} {sheet.title or ''}")):
        return as_book
    if header.kind.name == "options":
        has_shares = by_ticker["ticker"].str.contains(f"^{SHARE}$").any()
        has_blanks = sheet.text(header.places["strike"]).is_in(["", "-"]).any()
        return as_book if has_shares and has_blanks else sheet
    if header.kind.name == "futures":
        return sheet
    if options.portfolio or (moves.len() and 2 * moves.sum() <= moves.len()):
        return as_book
    raise RefusedFileError(
        "has a quantity beside a price, so it may be positions or quotes. For positions, add a "
        "portfolio column or pass --portfolio; for quotes, head that column quantidade negociada"
    )


def _has_sells(sheet: Sheet) -> bool:
    try:
        return "side" in with_side(sheet)[0].header.places
    except RefusedFileError:  # a column of calls and puts, in Portuguese
        return False


def refuse_trades(sheet: Sheet, rows: pl.DataFrame) -> None:
    """Read as a book, each day's trades would replace all that was held."""
    header = sheet.header
    if header.layout or header.export:
        return
    spare = {name for place, name in enumerate(header.names) if place not in header.places.values()}
    has_price = bool(spare & (_PRICES | _FEES))
    has_dates = "date" in rows or any(re.search("^(data|dt)|date$", name) for name in spare)
    rows = rows.filter(pl.col("problem").is_null())
    if has_price and _has_acts(sheet) and (has_dates or _goes_both_ways(rows)):
        sign = "each row has a direction and a price"
    elif "date" not in rows:
        return
    elif has_price and _carried_over(rows, ["ticker", "quantity"]) < 1 / 3:
        sign = "each row has a price, and little is carried from one date to the next"
    elif (spare & _COSTS or "portfolio" not in rows) and _carried_over(rows, ["ticker"]) == 0:
        sign = "nothing is carried from one date to the next"
    elif (
        "portfolio" not in rows
        and _has_acts(sheet)
        and _carried_over(rows, ["ticker", "quantity"]) < 1 / 3
    ):
        sign = "each row has a direction, and little is carried from one date to the next"
    else:
        return
    raise RefusedFileError(
        f"looks like a list of trades, not of holdings: {sign}. Export the holdings instead (in "
        "B3's investor area, Posição); if each date does list all that is held, keep only the "
        "columns portfolio, date, ticker, side and quantity"
    )


def refuse_several_owners(sheet: Sheet, options: ReadOptions) -> None:
    """Their names cannot name portfolios, since they are kept out of the tables."""
    header = sheet.header
    if "portfolio" in header.places or options.portfolio:
        return
    for place, name in enumerate(header.names):
        is_owner = name in _OWNERS and place not in header.places.values()
        if is_owner and str(place) in sheet.cells:
            owners = sheet.text(place).filter(sheet.text(place) != "")
            tickers = sheet.text(header.places.get("ticker", place)).filter(sheet.text(place) != "")
            # Beside each share may stand its issuer's CNPJ.
            is_issuer = name == "cnpj" and tickers.n_unique() >= owners.n_unique()
            if owners.n_unique() > 1 and not is_issuer:
                raise RefusedFileError(
                    f"column {header.cells[place]!r} shows several owners, whose holdings would "
                    "add up: add a portfolio column, or pass --portfolio to add them up"
                )


def _has_acts(sheet: Sheet) -> bool:
    """Whether a column says compra and venda, as trades do, rather than comprado and vendido."""
    names, places = sheet.header.names, sheet.header.places
    if "side" in places:
        columns = [places["side"]]
    else:  # with no sale, none was taken as the side
        unused = (
            p for p in range(len(names)) if p not in places.values() and str(p) in sheet.cells
        )
        columns = [p for p in unused if "opc" not in names[p]]
    words = ({plain(text) for text in sheet.text(place).unique()} - {""} for place in columns)
    least = _ACTS if "side" in places else _ACTS - {"c", "v", "b", "s"}
    return any(each and each <= least for each in words)


def _goes_both_ways(rows: pl.DataFrame) -> bool:
    key = [name for name in ("portfolio", "ticker", "expiry") if name in rows]
    return bool(rows.select((pl.col("quantity").sign().n_unique().over(key) > 1).any()).item())


def _carried_over(rows: pl.DataFrame, same: list[str]) -> float:
    """The share of the rows before each portfolio's last date that its next date has too."""
    owner = pl.col("portfolio") if "portfolio" in rows else pl.lit("")
    rows = rows.drop_nulls("date").with_columns(owner=owner)
    rows = rows.with_columns(step=pl.col("date").rank("dense").over("owner"))
    earlier = rows.filter(pl.col("step") < pl.col("step").max().over("owner"))
    following = rows.with_columns(step=pl.col("step") - 1)
    carried = earlier.join(following, on=["owner", "step", *same], how="semi")
    return carried.height / earlier.height if earlier.height else 1.0
