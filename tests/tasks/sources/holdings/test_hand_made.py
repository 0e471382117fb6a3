"""Books that people type: what gives the sign, what is a total, and what is no book at all."""

import datetime as dt
import random

import pytest

from gregas.tasks.errors import RefusedFileError
from tests.support.brought_files import book_of, by_portfolio, held, said
from tests.tasks.sources.tables.samples import read

COVERED = {"PETR4": 1000, "PETRC350": -1000}
DAY = dt.date(2022, 2, 14)
SIMPLE = "ativo;qtd\nPETR4;1000\nPETRC350;-1000\n"
SIDE_WORDS = [
    *(("Comprador", "Vendedor"), ("TITULAR", "LANÇADOR"), ("Doador", "Tomador"), ("C", "V")),
    *(("comprada", "lançada"), ("Long", "Short"), ("holder", "writer"), ("B", "S")),
]


@pytest.mark.parametrize("seed", range(24))
def test_any_side_words_under_any_header_in_any_order_and_form(tmp_path, seed):
    draw = random.Random(seed)
    buy, sell = SIDE_WORDS[seed % len(SIDE_WORDS)]
    holdings = {f"ABCD{n}": draw.choice([-1, 1]) * draw.randint(1, 900) for n in range(3, 7)}
    holdings |= {"ABCDC350": -100, "ABCDO300": 200}
    columns = {
        draw.choice(["Ativo", "Código de Negociação", "Papel", "TICKER"]): list(holdings),
        draw.choice(["Quantidade", "Qtde.", "qty"]): [abs(each) for each in holdings.values()],
        draw.choice(["Condição", "Natureza", "Posição", "lado", "X"]): [
            buy if each > 0 else sell for each in holdings.values()
        ],
        "Preço médio": ["31,60"] * len(holdings),
    }
    order = draw.sample(list(columns), len(columns))
    rows = [order, *zip(*(columns[name] for name in order), strict=True)]
    text = "".join(";".join(map(str, row)) + "\r\n" for row in rows)
    content = draw.choice([{"A": rows}, *map(text.encode, ("cp1252", "utf-8-sig", "utf-16"))])
    assert held(book_of(tmp_path, content)) == holdings


def with_column(title, long, short):
    return f"carteira;ativo;qtd;{title}\na;PETR4;1000;{long}\na;PETRC350;1000;{short}\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_column("Condição", "Ativa", "Passiva"), "'Ativa' under 'Condição'"),
        (with_column("Natureza", "Comprador", "Emissor"), "'Emissor' under 'Natureza'"),
        (with_column("lado", "C", "Emissor"), "line 3: side 'Emissor'"),
        (with_column("Situação", "Livre", "Vendido a descoberto"), "line 3 .*under 'Situação'"),
        (with_column("Situação", "Ativa", "Passiva"), "'Passiva' under 'Situação'"),
        ("ativo;qtd;Condição\nPETR4;-5;Comprador\nWINJ22;5;Emitente\n", "'Emitente' under"),
        (
            {"Fundo A": [["ativo", "qtd"], ["A", 1]], "Fundo B": [["ativo", "qtd"], ["B", 1]]},
            "different",
        ),
        ("ativo;qtd;valor por ação;data com\nPETR4;100;2,5;13/04/2022\n", "dividends"),
        ("ativo;qtd;bid;ask\nPETRC350;1200;0,61;0,63\n", "positions or quotes"),
        (with_column("X", "L", "S"), "under 'X'"),
        (with_column("X", "T", "L"), "under 'X'"),
        (with_column("X", "+", "-"), "under 'X'"),
        (with_column("Sinal", "1", "-1"), "under 'Sinal'"),
        (with_column("X", "", "Lançador"), "line 2: the buy or sell column is empty"),
        (with_column("lado;aluguel", "C;Tomador", "V;"), "'Tomador' under 'aluguel'"),
        (with_column("Valor", "32070,00", "-620,00"), "'Valor' has negative values"),
        (with_column("Qtd vendida", "0", "1000"), "'Qtd vendida' may hold short"),
        ({"Lançadas": [["ativo", "qtd"], ["PETRC350", 1000]]}, "speaks of sales"),
        ("Posições vendidas\nativo;qtd\nPETRC350;1000\n", "speaks of sales"),
        ("grupo;ativo;qtd\n;PETR4;1000\nVendidas;;\n;PETRC350;1000\n", "line 3: ticker has no"),
        ("Papel;Total\nVALE3;300\n\n" + SIMPLE, "VALE3 stands above the header"),
        ("cliente;ativo;qtd\nAna;PETR4;1\nRui;PETR4;2\n", "'cliente' shows several owners"),
        ("ativo;qtd\nPETR4;1000\nVALE3;300\n;500\n", "line 4: ticker has no value"),
        ("ativo;qtd\nPETR4;1000\n;1000\n", "line 3: ticker has no value"),
        ("carteira;ativo;qtd\nTotal Return;PETR4;5\nTotal Return;;7\n", "line 3: ticker"),
        ("ativo;qtd\nTotal;0\n", "no holdings"),
        (with_column("X", "1", "-1"), "under 'X'"),
        ("Ativo;Posição (R$)\nPETR4;32070\n", "values or weights"),
        ("Ativo;Posição (%)\nPETR4;60\nVALE3;40\n", "values or weights"),
        ("Ativo;Posição\nPETR4;R$ 32.070,00\n", "values or weights"),
        ("Ativo;Posição\nPETR4;32.070,00\nVALE3;26.430,50\n", "values or weights"),
        ({"Opções vendidas": [["conta", "ativo", "qtd"], ["a", "PETRC350", 5]]}, "speaks of sales"),
        (
            {"A": [["ativo", "qtd"], ["PETR4", 1]], "Compras": [["ativo", "qtd"], ["VALE3", 1]]},
            "'Compras' seems to be a list of trades",
        ),
        (with_column("Obs", "", "venda coberta"), "line 3 .*under 'Obs'"),
        (with_column("Status", "Aberta", "Encerrada"), "line 3 has 'Encerrada'.*no longer"),
        (with_column("Data Base", "31/01/2022", "25/02/2022"), "'Data Base' shows several dates"),
        ("Mês;ativo;qtd\njan/22;PETR4;100\nfev/22;PETR4;120\n", "'Mês' shows several dates"),
        ("X;ativo;qtd\n31/01/2022;PETR4;100\n25/02/2022;PETR4;120\n", "'X' shows several dates"),
        ("Ativo;Qtd;;Opção;Quantidade\nPETR4;100;;PETRC350;-50\n", "'Ativo' and 'Opção' each"),
        ("Ativo;Qtd;Opção;Qtd opções\nPETR4;100;PETRC350;-50\n", "'Ativo' and 'Opção' each"),
        ("Ativo;Qtd comprada;Qtd vendida\nPETR4;100;0\n", "looks like a book"),
    ],
)
def test_what_may_change_the_meaning_stops_the_load(tmp_path, content, message):
    with pytest.raises(RefusedFileError, match=message):
        book_of(tmp_path, content)


@pytest.mark.parametrize(
    "column",
    [
        ("Tipo de opção", "", "Venda"),
        ("Mercado", "À vista", "Opção de Venda"),
        ("Estratégia", "short vol", "short vol"),
        ("Obs", "metade vendida em janeiro", ""),
        ("Recomendação", "Compra", "Venda"),
        ("Data Base", "31/01/2022", "31/01/2022"),
        ("Atualizado", "31/01/2022", "25/02/2022"),
        ("Ativo objeto;Qtd livre", ";1000", "PETR4;1000"),
        ("Condição", "Comprador", "Titular"),
        ("Posição", "R$ 32.070,00", "R$ 620,00"),
        ("Aluguel", "Doador", ""),
        ("Compra;Venda", "32,05;32,07", "0,61;0,62"),
        ("Grupo", "Long & Short", "Long Short"),
        ("Hedge", "S", "N"),
        ("Índice", "Russell 2000", "Revenda"),
    ],
)
def test_a_harmless_column_does_not(tmp_path, column):
    assert held(book_of(tmp_path, with_column(*column))) == {"PETR4": 1000, "PETRC350": 1000}


@pytest.mark.parametrize(
    "rows",
    [
        "Total;;0;1\n",
        ";TOTAL;2000;\n",
        "a;Total geral;;32070,50\n",
        ";;0;\n",
        "a;;2000;\n",
        ";;;Total\n;;;32070,50\n",
        "a Total;;0;\nTotal Geral;;0;\n",
        "Total;0",
    ],
)
def test_totals_are_skipped(tmp_path, rows):
    book = book_of(tmp_path, "carteira;ativo;qtd;pm\na;PETR4;1000;1\na;PETRC350;-1000;1\n" + rows)
    assert held(book) == COVERED
    assert f"left out: total ({len(rows.splitlines())} row(s))" in book.notes


def test_a_total_that_the_rows_do_not_reach_is_a_warning(tmp_path):
    assert "total on line 4 is 500" in said(book_of(tmp_path, SIMPLE + "Total;500\n"))


@pytest.mark.parametrize(
    "text",
    [
        "data;ativo;C/V;qtd;preço\n14/02/2022;PETR4;C;1000;33,5\n",
        "carteira;data;ativo;operação;qtd;preço\na;14/02/2022;PETR4;Compra;1000;33,5\n",
        "portfolio,trade date,ticker,side,qty,price\na,2022-02-14,PETR4,sell,10,33.5\n",
        "ativo;data da operação;C/V;qtd;corretagem\nPETR4;14/02/2022;V;1000;4,9\n",
        "data da operação;ativo;qtd;preço\n14/02/2022;PETR4;9;33,5\n15/02/2022;PETR4;-4;34,5\n",
        "ativo;C/V;qtd;preço\nPETR4;C;1000;33,5\nPETR4;V;400;34,5\n",
        "data;ativo;qtd;preço\n14/02/2022;PETR4;1000;33,5\n15/02/2022;PETR4;-400;34,5\n",
        "data;ativo;qtd;preço médio\n14/02/2022;PETR4;1000;33,5\n15/02/2022;VALE3;300;88,1\n",
        "data;ativo;C/V;qtd\n14/02/2022;PETR4;C;1000\n15/02/2022;PETR4;V;400\n",
        "carteira;data;tipo;ativo;qtd;preço\na;15/02/2022;Venda;PETRC350;1000;0,62\n",
        "data;tipo;ativo;qtd;preço\n15/02/2022;Compra;PETR4;1000;33,5\n",
        "carteira;data;ativo;operação;qtd\na;14/02/2022;PETR4;C;9\na;15/02/2022;PETR4;V;4\n",
        "Data do Negócio;Código de Negociação;Quantidade\n14/02/2022;PETR4;1000\n",
    ],
)
def test_trades_are_refused_by_name(tmp_path, text):
    with pytest.raises(RefusedFileError, match=r"list of trades.*Posição"):
        book_of(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "options", "table"),
    [
        ("data;ativo;qtd;fechamento\n14/02/2022;VALE3;(300);88,1\n", {}, "positions"),
        ("data;ativo;posição;cotação\n14/02/2022;VALE3;300;88,1\n", {}, "positions"),
        ("data;ativo;qtd;último;pm\n14/02/2022;VALE3;300;88,1;80\n", {}, "positions"),
        ("data;ativo;qtd;último\n14/02/2022;VALE3;300;88,1\n", {"portfolio": "a"}, "positions"),
        (
            "data;ativo;qtd;último\n14/02/2022;VALE3;3;88,1\n15/02/2022;VALE3;3;89\n",
            {},
            "positions",
        ),
        ("data;ativo;qtd;preço;X\n14/02/2022;VALE3;300;88,1;Vendido\n", {}, "positions"),
        ("data;ativo;qtd;último;volume\n14/02/2022;VALE3;-300;88,1;26430\n", {}, "positions"),
        ("data;contrato;qtd;ajuste\n14/02/2022;WINJ22;-5;113950\n", {}, "positions"),
        (
            "data;ativo;qtd;último;volume\n14/02/2022;VALE3;300;88,1;9\n",
            {"portfolio": "a"},
            "prices",
        ),
        ("data;ativo;quantidade negociada;último\n14/02/2022;VALE3;300;88,1\n", {}, "prices"),
        (
            "date,ticker,close,quantity\n"
            + "".join(f"2022-03-{day},VALE3,88.1,{day}00\n" for day in (14, 15, 16, 17, 18, 21)),
            {},
            "prices",
        ),
    ],
)
def test_a_quantity_beside_a_price_is_told_by_its_rows(text, options, table):
    assert list(read(text, **options).frames) == [table]


def test_a_quantity_beside_a_price_is_refused_when_nothing_tells():
    with pytest.raises(RefusedFileError, match=r"positions or quotes.*--portfolio"):
        read("data;ativo;qtd;último\n14/02/2022;VALE3;300;88,10\n14/02/2022;PETR4;100;32,07\n")


@pytest.mark.parametrize(
    "text",
    [
        "date,ticker,close,quantity\n2022-02-14,VALE3,88.1,300\n",
        "data;ativo;fechamento;quantidade\n14/02/2022;VALE3;88,1;21.000.300\n",
        "data;ativo;fechamento;qtd\n14/02/2022;VALE3;88,1;300\n15/02/2022;VALE3;88,1;500\n",
    ],
)
def test_a_few_closes_with_the_quantity_traded_are_prices(text):
    parsed = read(text, "Book1.csv")
    assert set(parsed.frames["prices"]["close"]) == {88.1}
    assert "taken as the quantity traded" in parsed.warnings[0]


def test_a_value_is_no_quantity_except_for_cash(tmp_path):
    text = "Ativo;Posição;Qtd. total\nPETR4;R$ 32.070,00;1000\n"
    assert held(book_of(tmp_path, text)) == {"PETR4": 1000}
    text = "Ativo;Posição\nPETR4;1000\nCAIXA;R$ 500,25\n"
    assert held(book_of(tmp_path, text)) == {"PETR4": 1000, "CAIXA": 500.25}


def test_lots_bought_on_several_dates_add_up(tmp_path):
    text = "ativo;data da compra;qtd\nPETR4;14/01/2022;100\nPETR4;20/01/2022;200\n"
    assert held(book_of(tmp_path, text)) == {"PETR4": 300}


def test_rows_with_a_side_and_a_price_that_repeat_are_a_book(tmp_path):
    rows = "a;{0};PETR4;C;1000;32,07\na;{0};PETRC350;V;1000;0,62\n"
    text = "carteira;data;ativo;C/V;qtd;preço\n" + "".join(
        map(rows.format, ("14/02/2022", "15/02/2022"))
    )
    assert book_of(tmp_path, text).positions["quantity"].to_list() == [1000, -1000] * 2
    with pytest.raises(RefusedFileError, match="list of trades"):
        book_of(tmp_path, text.replace(";V;", ";C;"))


def test_a_dated_book_with_terms_and_prices_is_no_chain(tmp_path):
    book = book_of(
        tmp_path,
        "date,ticker,underlying,type,strike,expiry,close,quantity\n"
        "2022-02-14,PETR4,,,,,32.07,1000\n"
        "2022-02-14,PETRC350,PETR4,call,35.01,2022-03-18,0.62,500\n",
    )
    assert held(book) == {"PETR4": 1000, "PETRC350": 500}
    assert book.contracts.select("strike", "date").rows() == [(35.01, DAY)]


@pytest.mark.parametrize(
    ("name", "portfolio", "date"),
    [
        ("minha carteira.csv", "minha carteira", None),
        ("mesa (2).csv", "mesa", None),
        ("mesa-2022-02-14.csv", "mesa", DAY),
        ("posicao-2022-02-14-18-00-00.csv", "posicao", DAY),
        ("20220214_mesa.csv", "mesa", DAY),
        ("mesa 14.02.2022 final.csv", "mesa final", DAY),
        ("mesa_14022022.csv", "mesa", DAY),
        ("2022-02-14.csv", "portfolio", DAY),
        ("mensal-2024-fevereiro.csv", "mensal", dt.date(2024, 2, 29)),
        ("consolidado-anual-2021.csv", "consolidado-anual", dt.date(2021, 12, 31)),
        ("conta 12345678.csv", "conta 12345678", None),
    ],
)
def test_the_files_name_gives_the_portfolio_and_date(tmp_path, name, portfolio, date):
    rows = book_of(tmp_path, SIMPLE, name).positions
    assert rows.select("portfolio", "date").unique().rows() == [(portfolio, date)]


def test_flags_prevail_over_the_name_but_not_over_the_file(tmp_path):
    flags = {"portfolio": "mine", "date": dt.date(2022, 3, 2)}
    book = book_of(tmp_path, SIMPLE, "mesa-03-04-2022.csv", **flags)
    assert book.positions.select("portfolio", "date").row(0) == tuple(flags.values())
    book = book_of(tmp_path, "carteira;data;ativo;qtd\na;14/02/2022;PETR4;1\n", **flags)
    assert book.positions.select("portfolio", "date").row(0) == ("a", DAY)
    assert len(book.warnings) == 2
    with pytest.raises(RefusedFileError, match="2022-03-04 or 2022-04-03: pass --date"):
        book_of(tmp_path, SIMPLE, "mesa-03-04-2022.csv")


def test_a_tidy_book_stays_undated_whatever_its_name(tmp_path):
    book = book_of(tmp_path, "portfolio,ticker,quantity\na,PETR4,1\n", "book-2022-02-14.csv")
    assert book.positions["date"].item() is None
    assert "pass --date" in said(book)


def test_the_flag_picks_one_of_the_files_portfolios(tmp_path):
    book = book_of(tmp_path, "carteira;ativo;qtd\nA;PETR4;1\nB;VALE3;2\n", portfolio="b")
    assert by_portfolio(book) == {"B": {"VALE3": 2}}
    assert "left out: another portfolio (1 row(s))" in book.notes


def test_only_a_shares_f_is_an_odd_lot(tmp_path):
    text = "ativo;qtd\nbova11f;3\nBOVA11;10\nB3SA3F;1\nDI1F23;-2\nF;5\nB3SA3 - B3 ON;0\n"
    assert held(book_of(tmp_path, text)) == {"BOVA11": 13, "B3SA3": 1, "DI1F23": -2, "F": 5}


SHARES = [["carteira", "data", "ativo", "qtd"], ["a", DAY, "PETR4", 1000]]


def test_sheets_add_up_and_a_sheet_of_notes_or_prices_is_left_out(tmp_path):
    sheets = {
        "Ações": SHARES,
        "Opções": [["Papel", "Qtde"], ["PETRC350", -1000]],
        "Preços": [["PETR4", 32.07]],
        "Patrimônio": [["Data", "Valor"], [DAY, 31450.0]],
        "Retornos": [["Data", "PETR4"], [DAY, -0.0225]],
    }
    book = book_of(tmp_path, sheets)
    assert held(book) == COVERED
    assert book.positions.select("portfolio", "date").unique().rows() == [("a", DAY)]
    assert said(book).count("left out sheet") == 3


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ([["Série", "Lotes"], ["PETRC350", -10]], "'B' has listed holdings"),
        ([["PETRC350", "1.000"]], "'B' has listed holdings"),
        ([["ativo", "qtd"], ["PETR4", 2000]], "'A' and 'B', both with PETR4"),
    ],
)
def test_a_sheet_of_holdings_is_neither_dropped_nor_counted_twice(tmp_path, other, message):
    with pytest.raises(RefusedFileError, match=message):
        book_of(tmp_path, {"A": SHARES, "B": other})
