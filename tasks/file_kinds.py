"""The tidy kinds of file: their columns, and the headers and words that people use for them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

# A rate is a decimal unless it has a % sign; a percent stays in percent. Text is taken as it is.
CellType = Literal["date", "code", "name", "word", "text", "number", "count", "rate", "percent"]
# The label of a row that adds up the others, for `re` and for polars.
TOTAL = r"(?i)^(?:sub[ -]?)?tota(?:l|is)\b|\btota(?:l|is) ?:?$|^soma\b"
BONDS = ("LTN", "NTN-F", "NTN-B", "NTN-B PRINCIPAL", "LFT")


@dataclass(frozen=True)
class Column:
    """`aliases` are other headers for it, best first, separated by commas."""

    name: str
    type: CellType
    aliases: str = ""
    is_required: bool = True

    @cached_property
    def headers(self) -> list[str]:
        return [plain(header) for header in (self.name, *self.aliases.split(",")) if header]


@dataclass(frozen=True)
class Kind:
    name: str
    table: str
    columns: tuple[Column, ...]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.is_required]


def plain(text: str) -> str:
    """A header or word without case, accents, units, punctuation or linking words.

    "Preço de Exercício (R$)" becomes "precoexercicio".
    """
    text = re.sub(r"\(.*?\)|\[.*?\]|r\$|us\$|%.*", " ", text[:200].lower())
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if c.isalnum() or c.isascii())
    return "".join(w for w in re.findall(r"[^\W_]+", letters) if w not in ("de", "do", "da"))


def plain_words(words: str) -> frozenset[str]:
    """Of words or headers separated by commas."""
    return frozenset(map(plain, words.split(",")))


def places_of(kind: Kind, names: Sequence[str], fixed: Mapping[str, int] = {}) -> dict[str, int]:
    """Where each of the kind's columns stands among the plain `names` of a header."""
    places = dict(fixed)
    for column in kind.columns:
        found = (names.index(header) for header in column.headers if header in names)
        place = next((place for place in found if place not in places.values()), None)
        if place is not None:
            places.setdefault(column.name, place)
    return places


_DATE = "data, trade date, quote date, data pregão, pregão, data referência, ref date, dia, day"
_TICKER = "symbol, código negociação, código, cod, símbolo, papel, instrumento, instrument, ativo"
_SERIES = (
    f"option symbol, código opção, código negociação, opção, série, {_TICKER}, option, contrato,"
    " contract"
)
_UNDERLYING = "underlying symbol, ativo objeto, ativo base, ativo subjacente, subjacente, objeto"
_EXPIRY = "expiration, expiration date, expiry date, maturity, vencimento, data vencimento, venc"
_CLOSE = (
    "close price, closing price, fechamento, preço fechamento, último, último preço, last,"
    " last price, cotação, price, preço"
)
_QUANTITY = "quantidade, qtd, qtde, quant, qty"
_HELD = "quantidade total, qtd total, qtde total, quantidade atual, qtd atual, shares"
_VALUE = "market value, valor mercado, valor atualizado, valor, financeiro, saldo bruto, saldo"
_EX_DATE = "data ex, ex, ex dividend date, data ex dividendo"

_TYPE = Column("type", "word", "option type, call/put, put/call, tipo opção, tipo")
_STRIKE = Column("strike", "number", "strike price, preço exercício, exercício")
_STYLE = Column("style", "word", "exercise style, estilo, modelo, tipo exercício", False)
_MULTIPLIER = Column("multiplier", "number", "multiplicador", False)

# In the order tried: a book may list its options' terms, and options have a date and a close.
KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "positions",
            "positions",
            (
                Column("portfolio", "name", "carteira, book, fundo, fund, conta, account"),
                Column("ticker", "code", _SERIES),
                Column("quantity", "count", f"{_QUANTITY}, {_HELD}, posição, position"),
                Column("date", "date", f"data posição, {_DATE}", False),
                Column("expiry", "date", _EXPIRY, False),
                Column("side", "word", "compra/venda, c/v, buy/sell, b/s, long/short, lado", False),
            ),
        ),
        Kind(
            "options",
            "option_quotes",
            (
                Column("date", "date", _DATE),
                Column("ticker", "code", _SERIES),
                Column("underlying", "code", f"{_UNDERLYING}, ativo"),
                _TYPE,
                _STRIKE,
                Column("expiry", "date", _EXPIRY),
                Column("close", "number", f"prêmio, premium, {_CLOSE}"),
                _STYLE,
                Column("bid", "number", "oferta compra, melhor oferta compra, compra", False),
                Column("ask", "number", "offer, oferta venda, melhor oferta venda, venda", False),
                Column("trades", "count", "negócios, número negócios, nº negócios", False),
                Column("quantity", "count", f"quantidade negociada, {_QUANTITY}", False),
                _MULTIPLIER,
                Column("underlying_price", "number", "spot, preço ativo objeto", False),
            ),
        ),
        Kind(
            "bonds",
            "bond_prices",
            (
                Column("date", "date", f"data base, {_DATE}"),
                Column("ticker", "code", f"título, bond, tipo título, {_TICKER}"),
                Column("expiry", "date", _EXPIRY),
                Column("rate", "rate", "taxa, taxa indicativa, yield, rate pct, taxa pct"),
                Column("price", "number", "pu, preço, preço unitário", False),
            ),
        ),
        Kind(
            "futures",
            "futures",
            (
                Column("date", "date", _DATE),
                Column("ticker", "code", f"contrato, contract, {_TICKER}"),
                Column(
                    "settlement",
                    "number",
                    "settlement price, settle, ajuste, preço ajuste, ajuste atual, pu",
                ),
                Column("underlying", "code", _UNDERLYING, False),
                Column("expiry", "date", _EXPIRY, False),
            ),
        ),
        Kind(
            "rates",
            "curve_vertices",
            (
                Column("date", "date", _DATE),
                Column("curve", "code", "curva"),
                Column("business_days", "count", "dias úteis, du, prazo du"),
                Column("rate", "rate", "taxa, taxa juros, juros, rate pct, taxa pct"),
            ),
        ),
        Kind(
            "dividends",
            "dividends",
            (
                Column("ticker", "code", _TICKER),
                Column("ex_date", "date", _EX_DATE),
                Column("amount", "number", "dividend, dividendo, valor por ação, valor, provento"),
            ),
        ),
        Kind(
            "splits",
            "splits",
            (
                Column("ticker", "code", _TICKER),
                Column("ex_date", "date", _EX_DATE),
                Column("factor", "number", "split factor, fator"),
            ),
        ),
        Kind(
            "renames",
            "renames",
            (
                Column("old_ticker", "code", "old, old symbol, código antigo, ticker antigo"),
                Column(
                    "new_ticker", "code", "new, new symbol, código novo, novo código, ticker novo"
                ),
                Column("date", "date", f"effective date, data início, {_DATE}"),
            ),
        ),
        Kind(
            "prices",
            "prices",
            (
                Column("date", "date", _DATE),
                Column("ticker", "code", _TICKER),
                Column("close", "number", _CLOSE),
            ),
        ),
        Kind(
            "contracts",
            "contracts",
            (
                Column("ticker", "code", _SERIES),
                Column("underlying", "code", f"{_UNDERLYING}, ativo"),
                _TYPE,
                _STRIKE,
                Column("expiry", "date", _EXPIRY),
                _STYLE,
                _MULTIPLIER,
                Column("date", "date", f"known from, {_DATE}", False),
            ),
        ),
    )
}

# A book's further columns, which matter on only some of its rows.
BY_VALUE = Kind(
    "positions",
    "positions",
    (
        Column("value", "count", _VALUE, False),
        Column("proxy", "code", "", False),
        Column("beta", "rate", "", False),
        Column("net_assets", "count", "patrimônio líquido, pl fundo, patliq", False),
    ),
)


def _words(**meanings: str) -> dict[str, str]:
    return {plain(w): name for name, words in meanings.items() for w in (name, *words.split(","))}


WORDS = {
    "type": _words(call="c, calls, compra, opção compra", put="p, puts, v, venda, opção venda"),
    "style": _words(
        american="a, amer, americana, americano", european="e, euro, europeia, europeu"
    ),
    "side": _words(
        buy="c, b, compra, comprado, comprada, comprador, compradora, long, bought, buyer,"
        " titular, holder, doador, doadora, doado, doada, lender, posição comprada",
        sell="v, s, venda, vendido, vendida, vendedor, vendedora, short, sold, seller, lançador,"
        " lançadora, lançado, lançada, writer, written, tomador, tomadora, tomado, tomada,"
        " borrower, posição vendida",
    ),
}
