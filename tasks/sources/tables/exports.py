"""Other programs' exports, each told by some of its headers and read by the shared reader.

The layouts follow public programs that read these files, not real exports. The least certain are
OpLab's, and the rows for index options in B3's register.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

from gregas.tasks.file_kinds import KINDS, CellType, Column, Kind, plain


@dataclass(frozen=True)
class Export:
    """`marks` are the headers that tell it, separated by commas. `|` joins alternatives, and `!`
    goes before one that it lacks.

    `decimal` and `date_order` serve where its own cells leave doubt.
    """

    marks: str
    kind: Kind
    decimal: str = "comma"
    date_order: str = "dmy"


def has_marks(marks: str, names: Collection[str]) -> bool:
    return all(choices.isdisjoint(names) == is_absent for choices, is_absent in _marks(marks))


@cache
def _marks(marks: str) -> list[tuple[frozenset[str], bool]]:
    return [(frozenset(map(plain, mark.split("|"))), "!" in mark) for mark in marks.split(",")]


def _optional(name: str, kind: CellType, headers: str = "") -> Column:
    return Column(name, kind, headers, is_required=False)


_QUANTITY = "quantidade|qtd|qtde|quantity|qty"
_BOOK = {column.name: column for column in KINDS["positions"].columns}
_MONTHS = "jan,fev|feb,mar,abr|apr,mai|may,jun,jul,ago|aug,set|sep,out|oct,nov,dez|dec"
_USE_POSITION = "Export the holdings instead: in B3's investor area, Extratos, Posição"

# Exports that would pass for something else. Tried before the others.
NOT_READ = {
    f"entrada/saída, {_QUANTITY}": f"a list of movements, not of holdings. {_USE_POSITION}",
    f"tipo de movimentação|data do negócio, {_QUANTITY}": (
        f"a list of trades, not of holdings. {_USE_POSITION}"
    ),
    "código de negociação, período, instituição": (
        f"a summary of trades, not of holdings. {_USE_POSITION}"
    ),
    "produto, tipo de evento|pagamento|previsão de pagamento, instituição": (
        f"a list of income, not of holdings. {_USE_POSITION}"
    ),
    "data operação, operação c/v": f"a list of trades, not of holdings. {_USE_POSITION}",
    "data, valor, por quantas ações": (
        "Fundamentus's dividends, whose Data is the data com, the session before the ex-date. "
        "`gregas run` downloads B3's own"
    ),
    "datetime, open, high, low, close": "intraday bars, not daily closes: export daily ones",
}

_PORTAL = Kind(
    "b3_positions",
    "positions",
    (
        _optional("product", "text", "produto"),
        _optional("broker", "text", "instituição"),
        _optional("account", "text", "conta"),
        _optional("ticker", "code", "código de negociação, código, ativo, papel"),
        _BOOK["quantity"],
        *(replace(_BOOK[n], is_required=False) for n in ("portfolio", "date", "expiry", "side")),
        _optional("strike", "number", "preço de exercício"),
        # The reader gives these two, from the ticker.
        _optional("type", "word"),
        _optional("underlying", "code"),
    ),
)
# The sheets of Tesouro Direto and of other fixed income.
FIXED_INCOME = (
    "produto, instituição, quantidade, indexador|emissor|taxa, "
    "!código de negociação|condição|natureza"
)


def _bond_prices(name: str, date: str, ticker: str, rate: str, price: str) -> Kind:
    columns = (
        Column("date", "date", date),
        Column("ticker", "text", ticker),
        Column("expiry", "date", "data vencimento"),
        Column("rate", "percent", rate),
        Column("price", "number", price),
    )
    return Kind(name, "bond_prices", columns)


EXPORTS = (
    Export(
        "produto, instituição|conta, quantidade, código de negociação|condição|natureza", _PORTAL
    ),
    Export(FIXED_INCOME, _PORTAL),
    Export(
        "DENOM_SOCIAL, DT_COMPTC, TP_APLIC|VL_PATRIM_LIQ",
        Kind(
            "cvm_holdings",
            "positions",
            (
                Column("fund", "text", "DENOM_SOCIAL"),
                _optional("tax_number", "text", "CNPJ_FUNDO_CLASSE, CNPJ_FUNDO"),
                Column("date", "date", "DT_COMPTC"),
                _optional("use", "text", "TP_APLIC"),
                _optional("code", "text", "CD_ATIVO"),
                _optional("description", "text", "DS_ATIVO, DS_SWAP"),
                _optional("quantity", "count", "QT_POS_FINAL"),
                _optional("value", "number", "VL_MERC_POS_FINAL"),
                _optional("net_assets", "number", "VL_PATRIM_LIQ"),
                _optional("unit", "text", "NM_FUNDO_CLASSE_SUBCLASSE_COTA, NM_FUNDO_COTA"),
                _optional("bond", "text", "TP_TITPUB"),
                _optional("selic", "text", "CD_SELIC"),
                _optional("isin", "text", "CD_ISIN"),
                _optional("maturity", "text", "DT_VENC"),
            ),
        ),
        decimal="point",
    ),
    Export(
        "titulo, tx. indicativas",
        _bond_prices("anbima_bonds", "data referencia", "titulo", "tx. indicativas", "pu"),
    ),
    # The base price is at the rate of sale, for settlement on the day.
    Export(
        "tipo titulo, taxa venda manha",
        _bond_prices(
            "tesouro_prices", "data base", "tipo titulo", "taxa venda manha", "pu base manha"
        ),
    ),
    Export(
        "instrumento financeiro, ajuste",
        Kind(
            "b3_bulletin",
            "futures",
            (
                Column("ticker", "code", "instrumento financeiro"),
                Column("settlement", "number", "ajuste"),
                _optional("settlement_rate", "percent", "ajuste de referência"),
                _optional("change", "number", "variação"),
                _optional("cash", "number", "valor do ajuste por contrato"),
            ),
        ),
    ),
    Export(
        "TckrSymb, ExrcPric, OptnTp",
        Kind(
            "b3_instruments",
            "contracts",
            (
                Column("date", "date", "RptDt"),
                Column("ticker", "code", "TckrSymb"),
                Column("underlying", "code", "Asst"),
                Column("category", "text", "SctyCtgyNm"),
                Column("type", "word", "OptnTp"),
                Column("strike", "number", "ExrcPric"),
                Column("expiry", "date", "XprtnDt"),
                _optional("style", "word", "OptnStyle"),
                _optional("price_factor", "count", "PricFctr"),
            ),
        ),
    ),
    Export(
        "TckrSymb, LastPric, AdjstdQt",
        Kind(
            "b3_trade_information",
            "option_quotes",
            (
                Column("date", "date", "RptDt"),
                Column("ticker", "code", "TckrSymb"),
                Column("segment", "text", "SgmtNm"),
                Column("close", "number", "LastPric"),
                Column("settlement", "number", "AdjstdQt"),
                _optional("settlement_rate", "percent", "AdjstdQtTax"),
                _optional("premium", "number", "RefPric"),
                _optional("average", "number", "TradAvrgPric"),
                _optional("trades", "count", "TradQty"),
                _optional("quantity", "count", "FinInstrmQty"),
                _optional("turnover", "number", "NtlFinVol"),
            ),
        ),
    ),
    Export(
        "commodity, maturity_code, price",
        Kind(
            "rb3_futures",
            "futures",
            (
                Column("date", "date", "refdate"),
                Column("commodity", "code"),
                Column("maturity_code", "code"),
                Column("settlement", "number", "price"),
            ),
        ),
        decimal="point",
    ),
    Export(
        "symbol_underlying, maturity_date",
        Kind(
            "rb3_options",
            "option_quotes",
            (
                Column("date", "date", "refdate"),
                Column("ticker", "code", "symbol"),
                Column("underlying", "code", "symbol_underlying"),
                Column("type", "word"),
                Column("strike", "number", "strike_price"),
                Column("expiry", "date", "maturity_date"),
                Column("close", "number"),
                _optional("underlying_price", "number", "close_underlying"),
            ),
        ),
        decimal="point",
    ),
    Export(
        "A/I/OTM, data/hora, strike",
        Kind(
            "opcoes_net_chain",
            "option_quotes",
            (
                Column("date", "date", "data/hora"),
                Column("ticker", "code"),
                Column("type", "word", "tipo"),
                Column("strike", "number"),
                Column("expiry", "date", "vencimento"),
                Column("close", "number", "último"),
                _optional("underlying", "code", "ativo"),
                _optional("style", "word", "mod."),
                _optional("trades", "count", "núm. de neg."),
            ),
        ),
    ),
    Export(
        "parent_symbol, due_date",
        Kind(
            "oplab_chain",
            "option_quotes",
            (
                Column("time", "count"),  # of the last trade, in milliseconds since 1970
                Column("ticker", "code", "symbol"),
                Column("underlying", "code", "parent_symbol"),
                Column("type", "word", "category"),
                Column("strike", "number"),
                Column("expiry", "date", "due_date"),
                Column("close", "number"),
                _optional("style", "word", "maturity_type"),
                _optional("bid", "number"),
                _optional("ask", "number"),
                _optional("quantity", "count", "volume"),
                _optional("underlying_price", "number", "spot_price"),
            ),
        ),
        decimal="point",
    ),
    Export(
        f"dia|day, {_MONTHS}",
        Kind(
            "index_history",
            "prices",
            (
                Column("day", "text", "dia"),
                *(
                    Column(f"month {number}", "number", names.replace("|", ","))
                    for number, names in enumerate(_MONTHS.split(","), 1)
                ),
            ),
        ),
    ),
)
