"""Bonds and assets held by value, in hand-made books. All values are synthetic."""

import datetime as dt

import pytest

from gregas.tasks.api.what_if.books import read_any_book
from gregas.tasks.errors import GregasError, RefusedFileError
from gregas.tasks.settings import Settings
from tests.support.brought_files import book_of, held

day = dt.date.fromisoformat


@pytest.mark.parametrize(
    ("name", "expiry", "ticker", "maturity"),
    [
        ("NTN-B 2035-05-15", "", "NTN-B", "2035-05-15"),
        ("LFT 20290301", "", "LFT", "2029-03-01"),
        ("ntnb 15/08/2030", "", "NTN-B", "2030-08-15"),
        ("LTN 04/01/2027", "", "LTN", "2027-04-01"),
        ("LTN 01/04/2027", "", "LTN", "2027-04-01"),
        ("LTN JAN/28", "", "LTN", "2028-01-01"),
        ("NTN-B - MAI/2035", "", "NTN-B", "2035-05-15"),
        ("NTNB PRINC ago/2040", "", "NTN-B PRINCIPAL", "2040-08-15"),
        ("LTN", "2028-01-03", "LTN", "2028-01-01"),
        ("NTNF", "2031-01-01", "NTN-F", "2031-01-01"),
        ("Tesouro Selic 2029", "", "LFT", "2029-03-01"),
        ("Tesouro Prefixado 2028", "", "LTN", "2028-01-01"),
        ("Tesouro Prefixado com Juros Semestrais 2035", "", "NTN-F", "2035-01-01"),
        ("Tesouro IPCA+ 2035", "", "NTN-B PRINCIPAL", "2035-05-15"),
        ("Tesouro IPCA+ com Juros Semestrais 2040", "2040-08-15", "NTN-B", "2040-08-15"),
    ],
)
def test_a_bond_is_its_ticker_and_maturity(tmp_path, name, expiry, ticker, maturity):
    book = book_of(tmp_path, f"ticker,quantity,expiry,valor\n{name},10,{expiry},9000\n")
    rows = book.positions.select("ticker", "expiry", "quantity", "value").rows()
    assert rows == [(ticker, day(maturity), 10, None)]


def test_only_what_has_no_price_is_held_by_its_value(tmp_path):
    book = book_of(
        tmp_path,
        "ativo;quantidade;valor;proxy;beta;patrimônio líquido\n"
        "PETR4;100;4.000,00;;1,3;1.000.000,00\n"
        "AAPL;10;2.500,00;;;\n"
        "BITCOIN;2;900.000,00;;;\n"
        "CDB Alfa, 110,5%;;5.000,00;cdi;110%;\n"
        "Fundo Beta;12,5;30.000,00;Ibovespa;0,8;\n"
        "Fundo Beta;1;2.000,00;Ibovespa;0,8;\n"
        "Empréstimo X;-1;700,00;;;\n"
        "CAIXA;;300,00;CDI;;\n",
    )
    assert book.positions.select("ticker", "quantity", "value", "proxy", "beta").rows() == [
        ("AAPL", 10, None, None, None),
        ("BITCOIN", 2, None, None, None),
        ("CAIXA", 300, None, "CDI", None),
        ("CDB ALFA 110.5%", 5000, 5000, "CDI", 1.1),
        ("EMPRÉSTIMO X", -700, -700, None, None),
        ("FUNDO BETA", 32000, 32000, "IBOV", 0.8),
        ("PETR4", 100, None, None, None),
    ]
    assert set(book.positions["net_assets"]) == {1e6}
    assert not book.warnings


def test_a_book_of_values_alone_needs_no_quantity_and_takes_sides(tmp_path):
    book = book_of(tmp_path, "portfolio,ticker,value,side\na,REPO,500,buy\na,LOAN,200,sell\n")
    assert held(book) == {"REPO": 500, "LOAN": -200}
    assert book.positions["value"].to_list() == [-200, 500]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("PETR4,,4000,,,", "PETR4 has a value and no quantity"),
        ("LTN 2028-01-01,,4000,,,", "has a value and no quantity"),
        ("LTN 2028,1,,,,", "has no clear maturity"),
        ("FUNDO X,,,,,", "quantity has no value"),
        ("FUNDO X,,abc,,,", "value 'abc' is not a number"),
        ("FUNDO X,,10,,0.5,", "a beta and no proxy"),
        ("FUNDO X,,10,CDI,110,", "beta is outside"),
        ("FUNDO X,,10,CDI,,\nFUNDO X,,10,IBOV,,", "lots of one holding differ"),
        ("PETR4,1,,,,100\nVALE3,1,,,,200", "net_assets differ"),
        ("PETR4,1,,,,-100", "net_assets is not a positive number"),
    ],
)
def test_a_doubtful_holding_refuses_the_book(tmp_path, rows, cause):
    with pytest.raises(RefusedFileError, match=cause):
        book_of(tmp_path, f"ticker,quantity,value,proxy,beta,net_assets\n{rows}\n")


def test_a_dict_describes_its_holdings():
    def read(book):
        return read_any_book(book, None, None, Settings(), lambda key, compute: compute())

    book = read({"LFT 20290301": 3, "Fundo X": {"value": 5e4, "proxy": "ibov", "beta": 0.5}})
    assert book.positions.select("ticker", "quantity", "expiry", "proxy", "beta").rows() == [
        ("FUNDO X", 5e4, None, "IBOV", 0.5),
        ("LFT", 3, day("2029-03-01"), None, None),
    ]
    assert read({"Tesouro Selic 2029": 1}).positions["ticker"].item() == "LFT"
    with pytest.raises(GregasError, match="'worth', which is not quantity"):
        read({"X": {"worth": 1}})


def test_a_share_with_an_expiry_is_named(tmp_path):
    rows = "".join(f"{it},1,2035-01-02\n" for it in ("DI1F35", "PETR4", "PETRA350", "HGLG11"))
    book = book_of(tmp_path, f"ticker,quantity,expiry\n{rows}VALE3,1,\n")
    (warning,) = book.warnings
    assert warning.startswith("PETR4, HGLG11: a share's ticker with an expiry (line 3) is held as")
