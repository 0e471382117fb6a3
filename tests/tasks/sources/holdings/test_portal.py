"""B3's investor area, with the sheets that its workbooks have beside the shares."""

import datetime as dt

import pytest

from gregas.tasks.errors import RefusedFileError
from tests.support.brought_files import book_of, by_portfolio, held, said

ALFA, BETA = "CORRETORA ALFA S/A", "BANCO BETA"


def sheet(header, *rows):
    names = header.split(",")
    footer = [[], [*[None] * (len(names) - 1), "Total"], [*[None] * (len(names) - 1), 1234.5]]
    return [names, *rows, *footer]


def custody(*rows):
    return sheet(
        "Produto,Instituição,Conta,Código de Negociação,Tipo,Quantidade,Quantidade Disponível,"
        "Motivo,Valor Atualizado",
        *(
            [f"{ticker} - NOME", broker, account, ticker, "PN", count, "-", "Opção lançada", 1.5]
            for broker, account, ticker, count in rows
        ),
    )


def options(*rows):
    header = (
        "Produto,Instituição,Tipo de opção,Código de Negociação,Série,Condição,Quantidade,Valor"
    )
    return sheet(
        header,
        *(
            [name, broker, "Venda", code, code[4:], side, count, 1.5]
            for name, broker, code, side, count in rows
        ),
    )


WORKBOOK = {
    "Acoes": custody((ALFA, "1001", "PETR4", "1.000"), (ALFA, "1001", "VALE3", 300)),
    "BDR": custody((ALFA, "1001", "AAPL34", 20)),
    "ETF": custody((ALFA, "1001", "BOVA11", 50)),
    "Fundo de Investimento": sheet(
        "Produto,Instituição,Conta,Código de Negociação,CNPJ do Fundo,Quantidade,Valor Atualizado",
        ["HGLG11 - FUNDO", ALFA, "1001", "HGLG11", "00000000000000", 7, 1.5],
        ["FUNDO FECHADO", ALFA, "1001", "-", "00000000000000", 2.5, 1.5],
    ),
    "Empréstimos": sheet(
        "Produto,Instituição,Natureza,Número de Contrato,Data de vencimento,Quantidade,Valor",
        ["PETR4 - NOME", ALFA, "Doador", "77", "15/03/2022", 200, 1.5],
        ["VALE3 - NOME", ALFA, "Tomador", "78", "15/03/2022", 500, 1.5],
    ),
    "Opções": options(("Opção de Venda - PETRO300", ALFA, "PETRO300", "Titular", 500)),
    "Futuro": sheet(
        "Produto,Instituição,Condição,Quantidade,Valor",
        ["Futuro - WINJ22", ALFA, "VENDIDO", 5, 1.5],
    ),
    "Renda Fixa": sheet(
        "Produto,Instituição,Nome,Código,Taxa,Vencimento,Quantidade,Valor Atualizado",
        ["DEB - NOME", ALFA, "NOME", "PETR16", "IPCA", "15/01/2025", 10, 1.5],
    ),
    "Tesouro Direto": sheet(
        "Produto,Instituição,Código ISIN,Indexador,Vencimento,Quantidade,Valor Atualizado",
        ["Tesouro Selic 2027", ALFA, "BRSTNCLF1RH3", "SELIC", "01/03/2027", 0.55, 1.5],
    ),
    "Proventos Recebidos": sheet(
        "Produto,Pagamento,Tipo de Evento,Instituição,Quantidade,Valor líquido",
        ["VALE3 - NOME", "25/02/2022", "Dividendo", ALFA, 300, 150],
    ),
    "Negociações": sheet(
        "Código de Negociação,Período (Inicial),Instituição,Quantidade (Compra),Quantidade (Venda)",
        ["PETR4", "14/02/2022", ALFA, 1000, 0],
    ),
}


def test_every_sheet_is_held_or_named(tmp_path):
    book = book_of(tmp_path, WORKBOOK, "posicao-2022-02-14-18-00-00.xlsx")
    assert held(book) == {
        **{"PETR4": 1200, "VALE3": -200, "AAPL34": 20, "BOVA11": 50, "HGLG11": 7},
        **{"PETRO300": 500, "WINJ22": -5},
        **{"LFT": 0.55, "DEB - NOME": 1.5, "FUNDO FECHADO": 1.5},
    }
    assert book.positions.select("portfolio", "date").row(0) == ("1001", dt.date(2022, 2, 14))
    assert book.positions.drop_nulls("expiry")["expiry"].to_list() == [dt.date(2027, 3, 1)]
    assert set(book.positions.drop_nulls("value")["ticker"]) == {"DEB - NOME", "FUNDO FECHADO"}
    for title in ("Proventos Recebidos", "Negociações"):
        assert f"left out sheet {title!r}" in said(book)


def test_fixed_income_takes_the_value_that_is_filled_and_keeps_the_accounts_apart(tmp_path):
    fixed = sheet(
        "Produto,Instituição,Emissor,Código,Quantidade,Valor Atualizado MTM,Valor Atualizado CURVA",
        ["CDB - BANCO X", ALFA, "X", "CDB123", 5, "-", 5100.5],
        ["LCI - BANCO Y", "BANCO Y", "Y", "22A001", 1, 900, 1000],
    )
    book = book_of(tmp_path, {"Ações": TWO_BROKERS, "Renda Fixa": fixed})
    assert by_portfolio(book) == {
        "1001": {"PETR4": 100, "CDB - BANCO X": 5100.5},
        "2002": {"PETR4": 30},
        "BANCO Y": {"LCI - BANCO Y": 900},
    }


def test_a_saver_may_hold_only_bonds(tmp_path):
    assert held(book_of(tmp_path, {"Tesouro Direto": WORKBOOK["Tesouro Direto"]})) == {"LFT": 0.55}


@pytest.mark.parametrize("blank", [" - Opção", "", "-"])
def test_a_row_without_its_name_counts_only_if_it_has_no_twin(tmp_path, blank):
    rows = options(
        (blank, ALFA, "PETRO300", "Lançador", 500),
        ("Opção de Venda - PETRO300", ALFA, "PETRO300", "LANÇADOR", 500),
        (blank, ALFA, "PETRO280", "Comprador", 100),
    )
    assert held(book_of(tmp_path, {"A": rows})) == {"PETRO300": -500, "PETRO280": 100}


TWO_BROKERS = custody((ALFA, "1001", "PETR4", 100), (BETA, 2002, "PETR4", 30))
PUT_AT_BETA = options(("Opção", BETA, "PETRO300", "Lançador", 5))


@pytest.mark.parametrize(
    ("shares", "flag", "expected"),
    [
        (TWO_BROKERS, None, {"1001": {"PETR4": 100}, "2002": {"PETR4": 30, "PETRO300": -5}}),
        (TWO_BROKERS, "2002", {"2002": {"PETR4": 30, "PETRO300": -5}}),
        (TWO_BROKERS, "all", {"all": {"PETR4": 130, "PETRO300": -5}}),
        (
            custody((BETA, "1001", "PETR4", 100), (BETA, "2002", "PETR4", 30)),
            None,
            {"file": {"PETR4": 130, "PETRO300": -5}},
        ),
    ],
)
def test_an_option_goes_with_its_brokers_account(tmp_path, shares, flag, expected):
    book = book_of(tmp_path, {"Ações": shares, "Opções": PUT_AT_BETA}, portfolio=flag)
    assert by_portfolio(book) == expected


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (options(("Opção", ALFA, "PETRO300", "Emissor", 5)), "'B': .*'Emissor' under 'Condição'"),
        (options((" - Opção", ALFA, "", "Lançador", 5)), "'B': ticker has no value"),
        (sheet("Produto,Instituição,Quantidade", ["Termo PETR4T", ALFA, 100]), "listed holdings"),
        (custody((ALFA, "1001", "PETRO300", 5)), "whether PETRO300 is held or sold"),
        (TWO_BROKERS, "both with PETR4"),
    ],
)
def test_a_sheet_that_is_not_understood_refuses_the_workbook(tmp_path, other, message):
    with pytest.raises(RefusedFileError, match=message):
        book_of(tmp_path, {"A": TWO_BROKERS, "B": other})
