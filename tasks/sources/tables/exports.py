"""Other programs' exports, each told by some of its headers and read by the shared reader.

The layouts follow public programs that read these files, not real exports. The least certain are
opcoes.net.br's, OpLab's, and the rows for index options in B3's register.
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
    "produto, instituição, indexador|emissor, !código de negociação": (
        "fixed income, which is not valued here"
    ),
    "data, valor, por quantas ações": (
        "Fundamentus's dividends, whose Data is the data com, the session before the ex-date. "
        "`gregas run` downloads B3's own"
    ),
    "datetime, open, high, low, close": "intraday bars, not daily closes: export daily ones",
}

EXPORTS = (
    Export(
        "produto, instituição|conta, quantidade, código de negociação|condição|natureza",
        Kind(
            "b3_positions",
            "positions",
            (
                _optional("product", "text", "produto"),
                _optional("broker", "text", "instituição"),
                _optional("account", "text", "conta"),
                _optional("ticker", "code", "código de negociação, código, ativo, papel"),
                _BOOK["quantity"],
                *(
                    replace(_BOOK[name], is_required=False)
                    for name in ("portfolio", "date", "expiry", "side")
                ),
            ),
        ),
    ),
    Export(
        "DENOM_SOCIAL, DT_COMPTC, TP_APLIC",
        Kind(
            "cvm_holdings",
            "positions",
            (
                Column("fund", "text", "DENOM_SOCIAL"),
                _optional("tax_number", "text", "CNPJ_FUNDO_CLASSE, CNPJ_FUNDO"),
                Column("date", "date", "DT_COMPTC"),
                Column("use", "text", "TP_APLIC"),
                _optional("code", "text", "CD_ATIVO"),
                _optional("quantity", "count", "QT_POS_FINAL"),
            ),
        ),
        decimal="point",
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
