"""The files that bring a whole fund and its prices, also as Excel saves them again.

All values are synthetic.
"""

import csv
import datetime as dt
import io
import re
import zipfile

import pytest

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.privacy import label_for, without_tax_numbers
from tests.support.brought_files import book_of, by_portfolio, held, said
from tests.tasks.sources.holdings.test_funds import anbima, fund, share
from tests.tasks.sources.tables.samples import as_xlsx, read

day = dt.date.fromisoformat
ANBIMA = """ANBIMA - Associação Brasileira

Titulo@Data Referencia@Codigo SELIC@Data Vencimento@Tx. Compra@Tx. Indicativas@PU@Criterio
LTN@20260303@100000@20290101@12,81@12,8@712,950123@Calculado
NTN-C@20260303@770100@20310101@8,1@8,05@7500,5@Calculado
LFT@20260303@210100@20310301@0,11@0,105@18390,25@Calculado
"""
TESOURO = """Tipo Titulo;Data Vencimento;Data Base;Taxa Compra Manha;Taxa Venda Manha;PU Base Manha
Tesouro Prefixado;01/01/2029;03/03/2026;12,68;12,80;712,950123
Tesouro Renda+ Aposentadoria Extra;15/12/2049;03/03/2026;7,00;7,12;1900,00
Tesouro IPCA+;15/05/2035;03/03/2026;0,00;0,00;0,00
Tesouro Selic;01/03/2031;03/03/2026;0,10;0,105;18390,25
"""
BONDS = [
    (day("2026-03-03"), "LTN", day("2029-01-01"), 0.128, 712.950123),
    (day("2026-03-03"), "LFT", day("2031-03-01"), 0.00105, 18390.25),
]
BULLETIN = """Resume as transações, incluindo volumes e valores.

Instrumento financeiro;Ajuste;Ajuste de referência;Variação;Valor do ajuste por contrato (R$)
DOLJ26C005000;-;-;-;-
DOLJ26;5300,125;-;10;500
DI1F27;90000,5;13,451;-100;-100
DAPQ26;95000;10,06;-20;-37,5
WDOF30;-;-;-;-
"""
XP = """ ;;;Conta: 1001 | 03/03/2026
Cliente, este é o seu patrimônio;Total investido;Saldo Disponível;
R$ 60.000,00;R$ 59.000,00;R$ 1.000,00;
Fundos de Investimentos;;;R$ 20.000,00
50% | Pós-Fixado;Posição;Valor aplicado;Data da cota
Fundo DI, Exemplo;R$ 20.000,00;R$ 19.000,00;03/03/2026
Tesouro Direto;;;R$ 9.000,00
50% | Pós-Fixado;Posição;Quantidade;Vencimento
Tesouro Selic 2031;R$ 9.000,00;0,5;01/03/2031
Ações;;;R$ 30.000,00
50% | Renda Variável;Saldo;Preço médio;Qtd. total
MXRF11;R$ 31.000,00;R$ 9,60;3.500
PETRD400;-R$ 1.000,00;R$ 1,00;1.000
Dividendos, proventos e outras distribuições;;;
1% | Renda Variável;Provisionado;Evento;Quantidade
MXRF11;R$ 35,00;Rendimento;3.500
"""


def as_cell(text):
    if re.fullmatch(r"-?\d+(,\d+)?", text):
        return float(text.replace(",", "."))
    is_date = re.fullmatch(r"\d\d/\d\d/\d{4}", text)
    return dt.datetime.strptime(text, "%d/%m/%Y").date() if is_date else text or None


def saved_again(text, separator, how):
    rows = [line.split(separator) for line in text.splitlines()]
    out = io.StringIO()
    if how == "xlsx":
        return as_xlsx({"A": [[as_cell(cell) for cell in row] for row in rows]})
    if how == "xlsx, unsplit":
        return as_xlsx({"A": [[line] if line else [] for line in text.splitlines()]})
    if how == "as published":
        return text.encode("latin-1")
    padded = (row + [""] * (max(map(len, rows)) - len(row)) for row in rows)
    csv.writer(out, delimiter=how).writerows(padded)
    return out.getvalue().encode("utf-8-sig")


every_way = pytest.mark.parametrize(
    "how", ["as published", "xlsx", "xlsx, unsplit", ";", ",", "\t"]
)


@every_way
@pytest.mark.parametrize(("text", "separator"), [(ANBIMA, "@"), (TESOURO, ";")], ids=["ms", "td"])
def test_bond_prices(text, separator, how):
    rows = read(saved_again(text, separator, how)).frames["bond_prices"]
    assert rows.drop("line", "problem").rows() == BONDS


def test_anbimas_lines_may_come_back_quoted_whole():
    quoted = "".join(f'"{it}"\n' if "," in it else f"{it}\n" for it in ANBIMA.splitlines())
    assert read(quoted).frames["bond_prices"].drop("line", "problem").rows() == BONDS


@every_way
def test_the_bulletin(how):
    frames = read(saved_again(BULLETIN, ";", how), "boletim_03-03-2026.csv").frames
    assert frames["futures"].select("ticker", "settlement", "settlement_rate").rows() == [
        ("DOLJ26", 5300.125, None),
        ("DI1F27", 90000.5, 0.13451),
        ("DAPQ26", 95000, None),
    ]
    assert frames["prices"].select("date", "ticker", "close").rows() == [
        (day("2026-03-03"), "IPCA", 7500)
    ]


def test_a_bulletin_needs_a_date():
    with pytest.raises(RefusedFileError, match="pass --date"):
        read(BULLETIN)
    parsed = read(BULLETIN, "boletim_2026-03-04.csv", date=day("2026-03-03"))
    assert set(parsed.frames["futures"]["date"]) == {day("2026-03-03")}
    assert "its name has another date" in parsed.warnings[0]


@every_way
def test_xp(tmp_path, how):
    book = book_of(tmp_path, saved_again(XP, ";", how))
    assert by_portfolio(book) == {
        "1001": {
            **{"FUNDO DI EXEMPLO": 20000, "LFT": 0.5, "MXRF11": 3500},
            **{"PETRD400": -1000, "CAIXA": 1000},
        }
    }
    assert set(book.positions.select("date", "net_assets").rows()) == {(day("2026-03-03"), 60000)}
    assert "add up" not in said(book)


def test_xps_total_shows_a_lost_holding(tmp_path):
    book = book_of(tmp_path, XP.replace("MXRF11;R$ 31.000,00;R$ 9,60;3.500\n", ""))
    assert "add up to 29000.00, but its total is 60000.00" in said(book)


def test_every_block_of_cvms_zip_is_held(tmp_path):
    common = "TP_APLIC;QT_POS_FINAL;VL_MERC_POS_FINAL"
    blocks = {
        "PL": ["VL_PATRIM_LIQ", "900000.00"],
        "BLC_1": [
            f"{common};TP_TITPUB;CD_SELIC;DT_VENC",
            "Títulos Públicos;10.000;45000.00;NOTAS DO TESOURO NACIONAL SERIE B;760199;2035-05-15",
            "Operações Compromissadas;7;7000.00;LETRAS DO TESOURO NACIONAL;100000;2028-01-01",
        ],
        "BLC_2": [f"{common};NM_FUNDO_CLASSE_SUBCLASSE_COTA", 'Cotas de Fundos;5;500.00;"X" FIC'],
        "BLC_3": [f"{common};DS_SWAP", "DIFERENCIAL DE SWAP A PAGAR;1;80.00;DI X DOL"],
        "BLC_4": [f"{common};CD_ATIVO", "Ações;200;8000.00;PETR4", "Debêntures;3;3000.00;PETR16"],
        "BLC_8": [
            f"{common};DS_ATIVO",
            "Ações;50;500.00;AXIA/AXIA7/BRAXIAACNPC9",
            "Mercado Futuro - Posições vendidas;40;310.00;FUT DI1/F28",
            "Mercado Futuro - Posições compradas;5;-9.00;FUTDOLJ26",
            "Mercado Futuro - Posições compradas;2;0.00;CONTRATO FUTURO",
            "Disponibilidades;;1000.00;Conta",
            "Valores a pagar;;300.00;Taxas",
        ],
        "CONFID": ["TP_APLIC;VL_MERC_POS_FINAL", "Ações;6000.00"],
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, (header, *rows) in blocks.items():
            lines = [f"TP_FUNDO_CLASSE;CNPJ_FUNDO_CLASSE;DENOM_SOCIAL;DT_COMPTC;{header}"]
            lines += [f"FIF;12.ABC.345/01DE-35;ALFA;2026-02-27;{row}" for row in rows]
            archive.writestr(f"cda_fi_{name}_202602.csv", "\n".join(lines).encode("latin-1"))
    book = book_of(tmp_path, data.getvalue(), "cda.zip", funds=("12abc34501de35",))
    priced = {"NTN-B": 10, "PETR4": 200, "AXIA7": 50, "DI1F28": -40, "DOLJ26": 5, "CAIXA": 1000}
    by_value = {"COMPROMISSADAS": 7000, "X FIC": 500, "DEBÊNTURES PETR16": 3000}
    by_value |= {"AÇÕES CONFIDENCIAL": 6000, "VALORES A PAGAR E A RECEBER": -300}
    unknown = {
        "DIFERENCIAL DE SWAP A PAGAR DI X DOL (VENDIDO)": -1,
        "MERCADO FUTURO - POSIÇÕES COMPRADAS CONTRATO FUTURO": 2,
    }
    assert held(book) == priced | by_value | unknown
    assert set(book.positions.drop_nulls("value")["ticker"]) == by_value.keys()
    assert set(book.positions["net_assets"]) == {9e5}
    assert "partial: DIFERENCIAL DE SWAP" in said(book)


def statement(*balances):
    held = "".join(
        f"<BalForSubAcct><FinInstrmId><OthrId><Id>{kind}</Id><Tp><Prtry>TABELA NIVEL 1</Prtry></Tp>"
        f"</OthrId><Desc>{name}</Desc></FinInstrmId><FinInstrmAttrbts><MtrtyDt>2028-03-01</MtrtyDt>"
        f"</FinInstrmAttrbts><AggtBal><ShrtLngInd>{side}</ShrtLngInd><Qty><Qty><Qty><Unit>3</Unit>"
        "</Qty></Qty></Qty></AggtBal><AcctBaseCcyAmts><HldgVal><Amt>700.5</Amt></HldgVal>"
        "</AcctBaseCcyAmts></BalForSubAcct>"
        for kind, name, side in balances
    )
    return (
        '<PosicaoAtivosCarteira><Document xmlns="urn:x"><SctiesBalAcctgRpt><StmtGnlDtls><StmtDtTm>'
        "<Dt>2026-03-03</Dt></StmtDtTm></StmtGnlDtls><BalForAcct><FinInstrmId><Desc>ALFA</Desc>"
        f"</FinInstrmId></BalForAcct><SubAcctDtls>{held}</SubAcctDtls></SctiesBalAcctgRpt>"
        "</Document></PosicaoAtivosCarteira>"
    )


def test_anbima_5(tmp_path):
    longs = {"EQUI": "PETR4", "GOVE": "LFT REF", "REPO": "LTN", "SHAR": "FI X", "LOAN": "VALE3"}
    content = statement(*((*each, "LONG") for each in longs.items()), ("FUTU", "DI1FF35", "SHOR"))
    assert by_portfolio(book_of(tmp_path, content)) == {
        "ALFA": {
            **{"PETR4": 3, "LFT": 3, "DI1F35": -3},
            **{"COMPROMISSADAS": 700.5, "COTAS FI X": 700.5, "LOAN VALE3": 3},
        }
    }
    with pytest.raises(RefusedFileError, match="is not LONG or SHOR"):
        book_of(tmp_path, statement(("EQUI", "PETR4", "")))


def test_the_dollar_from_banco_central():
    rows = read("data;valor\n03/03/2026;5,287\n", "bcdata.sgs.1.csv").frames["prices"]
    assert rows.select("date", "ticker", "close").rows() == [(day("2026-03-03"), "PTAX", 5.287)]


def test_a_bond_etf_among_the_forwards_has_its_close():
    text = "RptDt;TckrSymb;SgmtNm;LastPric;AdjstdQt\n2026-03-04;IMAB11;FORWARD;110,4;\n"
    prices = read(text + "2026-03-04;PETR4T;FORWARD;41,2;\n").frames["prices"]
    assert prices.select("ticker", "close").rows() == [("IMAB11", 110.4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("PETR4;03/03/2026;17:00:00;41,00;41,05;40,90;40,95;9000,00;2200\n", "intraday bars"),
        ("PETR4;03/03/2026;41,00;41,05;40,90;40,95;9000,00;2200\n", "daily bars with no header"),
        (
            "Data operação;Código Ativo;Operação C/V;Quantidade\n25/02/2026;PETR4;V;300\n",
            "it is a list of trades",
        ),
    ],
)
def test_what_only_looks_like_a_book_is_refused_for_what_it_is(text, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text", ["12.ABC.345/01DE-35", "12.abc.345/01de-35", "12ABC34501DE35", "FD12ABC34501DE35_1.xml"]
)
def test_a_cnpj_with_letters_is_masked(text):
    assert label_for("12.ABC.345/01DE-35") in without_tax_numbers(text)
    assert label_for("12.ABC.345/01DE-35") != label_for("12.XBC.345/01DE-35")


def test_other_codes_are_not_taken_for_one(tmp_path):
    codes = "12ABC34501DE36 COTAHIST_D03032026 PETRC425W2 BRPETRACNPR6 SPX190118C02500000"
    assert without_tax_numbers(codes) == codes
    funds = anbima(fund(share(), name="A"), fund(share("VALE3"), name="B", cnpj="12ABC34501DE35"))
    book = book_of(tmp_path, funds, funds=("12.ABC.345/01DE-35",))
    assert by_portfolio(book) == {"B": {"VALE3": 100}}
