"""ANBIMA's position file and CVM's monthly holdings."""

import datetime as dt
import io
import zipfile

import pytest

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.loading.loader import load_file
from gregas.tasks.sources.holdings.cvm import OTHER_BLOCKS
from gregas.tasks.sources.privacy import label_for
from gregas.tasks.sources.records import ReadOptions
from tests.support.brought_files import book_of, by_portfolio, held, said, save
from tests.support.warehouses import query

CNPJ, CPF, PERSON = "11.222.333/0001-81", "12345678909", "FULANO DE TAL"
LOT = {"qtdisponivel": 9, "puposicao": "100.0", "dtvencimento": 20310101}
SOLD_BOND = {"qtdisponivel": 4, "classeoperacao": "V", "dtvencimento": 20250101}


def block(tag, **fields):
    return (
        f"<{tag}>{''.join(f'<{name}>{text}</{name}>' for name, text in fields.items())}</{tag}>\n"
    )


def share(code="PETR4", side="C", count=100, **more):
    return block("acoes", codativo=code, qtdisponivel=count, classeoperacao=side, **more)


def fund(*blocks, name="FUNDO AÇÃO", cnpj="11222333000181"):
    header = block("header", cnpj=cnpj, nome=name, dtposicao=20220214, patliq="500000.00")
    return f"<fundo>{header}{''.join(blocks)}</fundo>"


def anbima(*owners, encoding="latin-1"):
    start = '<?xml version="1.0" encoding="ISO-8859-1"?>\n<arquivoposicao_4_01 xmlns="urn:x">\n'
    return f"{start}{''.join(owners)}</arquivoposicao_4_01>".encode(encoding)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_anbimas_blocks(tmp_path, encoding):
    terms = {"precoexercicio": "120000.00", "dtvencimento": 20220413, "classeoperacao": "V"}
    owner = fund(
        share(qtgarantia="50.000", lote=100),
        share(side="D", count=30),
        share("VALE3", "T"),
        share("ITUB4", "V", -40),
        block("opcoesderiv", ativo="IBOV", serie="IBOVP120", callput="P", quantidade=2, **terms),
        block("opcoesderiv", ativo="DOL", serie="JH2K", callput="C", quantidade=3, **terms),
        block("futuros", ativo="DI1", serie="F23", quantidade=10, classeoperacao="V"),
        block("futuros", ativo="WIN", serie="WINJ22", quantidade=5, classeoperacao="C"),
        block("caixa", saldo="50000.25"),
        block("caixa", saldo="-1000"),
        block("titpublico", codativo=210100, qtdisponivel=9, qtgarantia=1, dtvencimento=20270301),
        block("titpublico", isin="BRSTNCLTN7W3", **SOLD_BOND),
        block("titpublico", codativo=100000, compromisso="<dtretorno>20220215</dtretorno>", **LOT),
        block("titpublico", codativo=770100, **LOT),
        block("provisao", credeb="D", valor="12.5"),
        block("despesas", txadm=3),
        block("termorv", ativo="PETR4", quantidade=9),
        block("cotas", cnpjfundo="11222333000181", **LOT),
    )
    book = book_of(tmp_path, anbima(owner, encoding=encoding))
    assert by_portfolio(book) == {
        "FUNDO AÇÃO": {
            **{"PETR4": 180, "VALE3": -100, "ITUB4": -40, "IBOVP120": -2, "DOLJH2K": -3},
            **{"DI1F23": -10, "WINJ22": 5, "CAIXA": 49000.25},
            **{"LFT": 10, "LTN": -4, "COMPROMISSADAS": 900, "TÍTULO PÚBLICO 770100": 900},
            **{"VALORES A PAGAR E A RECEBER": -12.5, "TERMO DE AÇÕES PETR4": 9},
            f"COTAS {label_for(CNPJ).upper()}": 900,
        }
    }
    terms = book.contracts.select("ticker", "underlying", "type", "strike", "expiry")
    assert terms.rows() == [("IBOVP120", "IBOV", "put", 120000, dt.date(2022, 4, 13))]
    assert set(book.positions["net_assets"]) == {5e5}
    assert book.positions.drop_nulls("value").height == 4
    assert book.positions.filter(ticker="COMPROMISSADAS")["proxy"].item() == "CDI"
    for words in ("LFT 2027-03-01", "partial: TERMO DE AÇÕES PETR4", "in PU"):
        assert words in said(book)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (anbima(fund(share(side="X"))), "line 4: classeoperacao 'X'"),
        (anbima(fund(share(side=""))), "classeoperacao ''"),
        (anbima(fund(share(count="1.000,00"))), "unreadable qtdisponivel"),
        (anbima(fund(share(code=""))), "acoes has no code"),
        (anbima(fund(share(), block("aluguel", codativo="VALE3"))), "aluguel holds VALE3"),
        (anbima(fund(share()), fund(share())), "twice on one date"),
        (anbima(fund(block("despesas"))), "no holding"),
        (anbima(fund(share()))[:-30], "truncated"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><arquivoposicao_4_01/>', "DOCTYPE"),
        (b"<PosicaoAtivosCarteira/>", "5.0"),
    ],
)
def test_anbima_refusals(tmp_path, content, message):
    with pytest.raises(RefusedFileError, match=message):
        book_of(tmp_path, content)


def test_several_funds_stay_apart_and_can_be_picked(tmp_path):
    content = anbima(fund(share(), name="A"), fund(share("VALE3"), name="B", cnpj="2" * 14))
    assert by_portfolio(book_of(tmp_path, content)) == {"A": {"PETR4": 100}, "B": {"VALE3": 100}}
    assert by_portfolio(book_of(tmp_path, content, funds=(CNPJ,))) == {"A": {"PETR4": 100}}


def cda(*rows, header="CNPJ_FUNDO_CLASSE"):
    lines = [
        f"{cnpj};{name};2022-01-31;{use};{count};{code}\r\n"
        for cnpj, name, use, code, count in rows
    ]
    start = f"{header};DENOM_SOCIAL;DT_COMPTC;TP_APLIC;QT_POS_FINAL;CD_ATIVO\r\n"
    return (start + "".join(lines)).encode("latin-1")


@pytest.mark.parametrize("header", ["CNPJ_FUNDO", "CNPJ_FUNDO_CLASSE"])
def test_cvms_uses(tmp_path, header):
    uses = [
        ("Ações", "PETR4", "1000.000"),
        ("Ações e outros TVM cedidos em empréstimo", "PETR4", 200),
        ("Obrigações por ações e outros TVM recebidos em empréstimo", "VALE3", 300),
        ("Brazilian Depository Receipt - BDR", "AAPL34", 20),
        ("Certificado ou recibo de depósito de valores mobiliários", "BPAC11", 10),
        ("Opções - Posições titulares", "PETRO300", 500),
        ("Mercado Futuro - Posições vendidas", "INDFUTG22", -5),
        ("Mercado Futuro - Posições compradas", "DI1FUTF23", 7),
        ("Ações", "ITUB4", "0.000000"),
        ("Debêntures", "PETR16", 9),
        ("Compras a termo a receber", "VALE3T", 9),
        ("Opções - Posições lançadas", "DOLOPDJH2K", 9),
    ]
    book = book_of(tmp_path, cda(*((CNPJ, "D´OR ® FIA", *each) for each in uses), header=header))
    assert held(book) == {
        **{"PETR4": 1200, "VALE3": -300, "AAPL34": 20, "BPAC11": 10, "PETRO300": 500},
        **{"INDG22": -5, "DI1F23": 7},
        **{"DEBÊNTURES PETR16": 9, "COMPRAS A TERMO A RECEBER VALE3T": 9},
        "OPÇÕES - POSIÇÕES LANÇADAS DOLOPDJH2K (VENDIDO)": -9,
        OTHER_BLOCKS: 1,
    }
    assert "partial: DEBÊNTURES PETR16; COMPRAS A TERMO" in said(book)
    assert "futures, bonds, cash, units of funds and even some shares" in said(book)


@pytest.mark.parametrize(("counted", "gains"), [("price", "fall"), ("rate", "rise")])
@pytest.mark.parametrize(
    "content",
    [
        anbima(fund(block("futuros", ativo="DI1", serie="F23", quantidade=7, classeoperacao="C"))),
        cda((CNPJ, "FIM", "Mercado Futuro - Posições compradas", "DI1FUTF23", 7)),
        "ticker,quantity,side\nDI1F23,7,buy\n",
    ],
    ids=["anbima", "cvm", "sides"],
)
def test_the_warning_of_a_di1s_side_follows_the_setting(tmp_path, content, counted, gains):
    book = book_of(tmp_path, content, settings={"book": {"di1_quantity": counted}})
    assert held(book)["DI1F23"] == 7
    (warning,) = (each for each in book.warnings if "DI1" in each)
    assert f"a buy gains when rates {gains}" in warning
    assert "di1_quantity" in warning


def test_a_di1_that_is_tomado_is_never_reversed(tmp_path):
    content = "ticker;quantidade;lado\nDI1F23;7;Tomado\nDI1F25;2;doado\nPETR4;5;comprado\n"
    book = book_of(tmp_path, content)
    assert held(book) == {"DI1F23": -7, "DI1F25": 2, "PETR4": 5}
    assert "tomado gains when rates rise" in said(book)
    assert "di1_quantity" not in said(book)
    with pytest.raises(RefusedFileError, match="tomado or doado, which di1_quantity"):
        book_of(tmp_path, content, settings={"book": {"di1_quantity": "rate"}})


MONTH = cda(
    *((f"11.222.333/00{n:02}-81", f"FUNDO {n} FIA", "Ações", "PETR4", n) for n in range(1, 31))
)


@pytest.mark.parametrize(
    ("how", "funds"),
    [
        ({"funds": ("11222333000181", "fundo 12")}, {"FUNDO 1 FIA": 1, "FUNDO 12 FIA": 12}),
        ({"portfolio": "FUNDO 2 FIA"}, {"FUNDO 2 FIA": 2}),
        ({"funds": (CNPJ,), "portfolio": "mine"}, {"mine": 1}),
        ({"settings": {"files": {"funds": ["FUNDO 3 FIA"]}}}, {"FUNDO 3 FIA": 3}),
    ],
)
def test_funds_are_picked_out_of_the_monthly_zip(tmp_path, how, funds):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("cda_fi_BLC_1_202201.csv", cda())
        archive.writestr("cda_fi_BLC_4_202201.csv", MONTH)
    book = book_of(tmp_path, data.getvalue(), "cda_fi_202201.zip", **how)
    assert by_portfolio(book) == {name: {"PETR4": count} for name, count in funds.items()}


@pytest.mark.parametrize(
    ("content", "how", "message"),
    [
        (MONTH, {}, "30 funds: pick yours"),
        (MONTH, {"funds": ("fundo 1",)}, "11 funds have 'fundo 1'"),
        (MONTH, {"portfolio": "99.222.333/0001-81"}, "no fund in it has the name or CNPJ id-"),
        (cda((CNPJ, "A", "Nova aplicação", "PETR4", 1)), {}, "'Nova aplicação' is not a known"),
        (
            b"DENOM_SOCIAL;DT_COMPTC;TP_APLIC\nA;2022-01-31;x\n",
            {},
            "load the whole cda_fi_YYYYMM.zip",
        ),
    ],
)
def test_cvm_refusals(tmp_path, content, how, message):
    with pytest.raises(RefusedFileError, match=message):
        book_of(tmp_path, content, **how)


def test_namesakes_are_two_portfolios(tmp_path):
    content = cda((CNPJ, "A", "Ações", "PETR4", 1), ("2" * 14, "A", "Ações", "PETR4", 2))
    found = by_portfolio(book_of(tmp_path, content))
    assert list(found.values()) in (
        [{"PETR4": count, OTHER_BLOCKS: 1} for count in order] for order in ((1, 2), (2, 1))
    )


def test_picks_add_up_and_no_table_has_a_tax_number_or_a_persons_name(warehouse, tmp_path):
    header = block("header", cnpjcpf=CPF, nome=PERSON, dtposicao=20220214)
    footer = f"Emitido por {PERSON} CPF 123.456.789-09"
    files = {
        f"CT{CPF}_20220214.xml": anbima(f"<carteira>{header}{share()}</carteira>"),
        "accounts.csv": f"conta;ativo;qtd;cliente\n123.456.789-09;PETR4;1;{PERSON}\n",
        "prices.csv": f"date;ticker;close\n2022-02-14;PETR4;3\n{footer};{PERSON};{CPF}x\n;{CPF};\n",
        "unknown.csv": f"{footer}\n{PERSON};{CPF}\n",
        "bad book.csv": f"ativo;qtd\nPETR4;1\n{footer}:;\n",
    }
    outcomes = [load_file(warehouse, save(tmp_path, files[name], name)) for name in files]
    assert [each.outcome for each in outcomes] == ["loaded"] * 3 + ["refused"] * 2
    for wish in (CNPJ, "11222333000281"):
        load_file(warehouse, save(tmp_path, MONTH), ReadOptions(funds=(wish,)))
    assert query(warehouse, "FROM positions")["portfolio"].n_unique() == 4
    tables = ("positions", "loads", "quarantine", "validations", "internal.input_days")
    stored = str([outcomes, *(query(warehouse, f"FROM {table}").rows() for table in tables)])
    for secret in (CPF, "456.789", "FULANO", "222.333", "11222333"):
        assert secret not in stored
