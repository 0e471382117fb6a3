"""Vendors' and official tables of market data. The rows here are synthetic."""

import datetime as dt

import pytest

from gregas.tasks.errors import RefusedFileError
from tests.tasks.sources.tables.samples import as_xlsx, frame_of, read

MONDAY, TUESDAY = dt.date(2022, 2, 14), dt.date(2022, 2, 15)
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"
PROFIT = "Ativo;Data;Abertura;Máximo;Mínimo;Fechamento;Volume;Quantidade\n"


def yahoo(*dates):
    return YAHOO + "".join(f"{date},1,1,1,{n}.5,1,5\n" for n, date in enumerate(dates, 30))


def profit(*dates):
    return PROFIT + "".join(f"PETR4;{date};1;1;1;{n},5;1;{n}\n" for n, date in enumerate(dates, 30))


def closes(*dates, header="date,ticker,close", ticker="PETR4,"):
    return f"{header}\n" + "".join(f"{date},{ticker}{n}.5\n" for n, date in enumerate(dates, 30))


MONDAYS = ("2022-01-17", "2022-01-24", "2022-01-31")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (yahoo(*MONDAYS[:2]), "weekly"),
        (yahoo(*MONDAYS, "2022-02-02"), "weekly"),
        (yahoo("2021-12-01", "2022-01-01", "2022-02-01", "2022-02-14"), "monthly"),
        (yahoo("2021-07-01", "2021-10-01", "2022-01-01"), "quarterly"),
        (profit("14/02/2022", "21/02/2022", "02/03/2022", "07/03/2022"), "weekly"),
        (profit("30/11/2021", "30/12/2021", "31/01/2022", "25/02/2022"), "monthly"),
        (closes(*MONDAYS, ticker="PETR4.SA,"), "weekly"),
        (closes("2021-12-01", "2022-01-01", "2022-02-01"), "monthly"),
        (closes(*MONDAYS, header="Date,PETR4.SA", ticker=""), "weekly"),
        (yahoo("2022-02-14 10:00:00-03:00", "2022-02-14 11:00:00-03:00", "2022-02-15"), "intraday"),
        (profit("14/02/2022 10:00", "14/02/2022 17:00", "15/02/2022 10:00"), "intraday"),
        (profit("14/02/2022", "14/02/2022", "15/02/2022"), "intraday"),
        (closes("2022-02-14T10:00", "2022-02-14T16:00", "2022-02-15T10:00"), "intraday"),
        ("data;hora;ativo;último\n14/02/2022;10:00;A;1\n14/02/2022;11:00;A;2\n", "intraday"),
        ("data;hora;ativo;último\n14/02/2022;10:00;A;1\n", "intraday"),
        ("Datetime,Open,High,Low,Close\n2022-02-14 10:00,1,1,1,1\n", "intraday"),
    ],
)
def test_other_bars_are_no_daily_closes(data, message):
    with pytest.raises(RefusedFileError, match=message):
        read(data, "PETR4.SA.csv")


def test_a_title_may_say_that_closes_are_adjusted():
    with pytest.raises(RefusedFileError, match="closes are adjusted"):
        read("Fechamento ajustado\n" + closes("2022-02-14"))
    for title in ("Preços não ajustados", "Unadjusted", "Not adjusted"):
        assert read(f"{title}\n" + closes("2022-02-14")).frames["prices"].height == 1


def test_a_ticker_and_a_type_do_not_suggest_contracts():
    with pytest.raises(RefusedFileError) as refusal:
        read("Código;Ação;Tipo;Part. (%)\nPETR4;PETROBRAS;PN;6,5\n")
    assert "looks like contracts" not in str(refusal.value)


def test_tidy_closes_of_mondays_load_with_a_warning():
    parsed = read(closes(*MONDAYS))
    assert parsed.frames["prices"]["close"].to_list() == [30.5, 31.5, 32.5]
    assert "dated as weekly bars" in parsed.warnings[0]


@pytest.mark.parametrize(
    "data",
    [
        yahoo("2022-02-25", "2022-03-02"),
        yahoo("2022-02-11 03:00:00", "2022-02-14 02:00:00"),
        profit("14/02/2022", "16/02/2022", "23/02/2022", "24/02/2022", "15/03/2022"),
        closes("2022-01-18", "2022-01-25", "2022-02-01"),
        closes("2021-11-30", "2021-12-30", "2022-01-31"),
        "data;hora;ativo;último\n14/02/2022;17:54;A;1\n14/02/2022;17:55;B;2\n",
    ],
)
def test_sparse_or_timed_closes_are_still_closes(data):
    frame = frame_of(data, name="PETR4.SA.csv")
    assert (frame.height, frame["problem"].count()) == (data.count("\n") - 1, 0)


@pytest.mark.parametrize(
    ("data", "rows", "market"),
    [
        (
            "Data;PETR4;IBOV;CDI\n14/02/2022;32,07;113.899;1\n",
            {"PETR4": 32.07, "IBOV": 113899},
            None,
        ),
        ("Date,AAPL,^GSPC\n2022-02-14,168.88,4401.67\n", {"AAPL": 168.88, "SPX": 4401.67}, "us"),
        (
            as_xlsx({"A": [["Data", "VALE3", "KLBN11"], [MONDAY, 88.1, None]]}),
            {"VALE3": 88.1},
            None,
        ),
    ],
)
def test_a_column_for_each_ticker(data, rows, market):
    parsed = read(data)
    assert dict(parsed.frames["prices"].select("ticker", "close").rows()) == rows
    assert parsed.market == market


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Date,PETR4,VALE3\n2022-02-14,-0.0225,0.003\n", "like returns"),
        ("Date,PETR4,VALE3\n2022-02-14,1000,300\n", "like quantities"),
        ("Date,DI1F23,DI1F25\n2022-02-14,12.45,11.4\n", "not a recognised"),
        ("Date,PETR4,PETR4\n2022-02-14,1.5,2.5\n", "both give PETR4"),
        ("Date,Ticker,Adj Close\n2022-02-14,PETR4,14.21\n", "closes are adjusted"),
        ("data;ativo;Fechamento ajustado\n14/02/2022;PETR4;14,21\n", "closes are adjusted"),
        ("symbol,underlying,type,strike,expiry,close,due_date\n", "no column for date. "),
        ("ativo;data com;valor\n", "ex_date .the first session without the right"),
        ("data;valor\n14/02/2022;32,07\n", "does not say of what"),
        ("Data;433 - IPCA - Var. % mensal\n14/02/2022;0,54\n", "series 433 is not the CDI"),
        (
            "Status do Arquivo: Parcial\nRptDt;TckrSymb;SgmtNm;LastPric;AdjstdQt\n1;2;3;4;5\n",
            "Final",
        ),
        ("TckrSymb;ExrcPric;OptnTp\n", "b3_instruments but has no column RptDt"),
    ],
)
def test_refusal(data, message):
    with pytest.raises(RefusedFileError, match=message) as refusal:
        read(data)
    assert "is it" not in str(refusal.value)


def test_a_future_is_not_stored_as_a_share():
    rows = frame_of("date,symbol,price\n2022-02-14,DI1F23,12.45\n2022-02-14,PETR4,32.07\n")
    assert rows["problem"].str.contains("is a future").to_list() == [True, None]


def test_rb3_futures_of_other_commodities_are_skipped():
    parsed = read(
        "refdate;commodity;maturity_code;price\n14/02/2022;JAP;H22;5,2\n14/02/2022;WIN;J22;115950\n"
    )
    assert parsed.frames["futures"].select("ticker", "settlement").rows() == [("WINJ22", 115950)]
    assert sum(parsed.skipped.values()) == 1


@pytest.mark.parametrize(
    ("other", "close"), [("0,82%", 113899), ("11,20M", 113899), ("0.82%", 113.899)]
)
def test_any_column_may_settle_the_decimal_mark(other, close):
    assert frame_of(f"data;ativo;último;x\n14/02/2022;A;113.899;{other}\n")["close"].item() == close


@pytest.mark.parametrize("others", ["0,82;0.5", "a 0,82;", "1.000;"])
def test_columns_that_disagree_or_hold_no_numbers_settle_nothing(others):
    with pytest.raises(RefusedFileError, match="--decimal"):
        read(f"data;ativo;último;x;y\n14/02/2022;A;113.899;{others}\n")


@pytest.mark.parametrize(
    "start", ["ativo;qtd;x", "Código de Negociação;Quantidade;x;Produto;Conta"]
)
def test_another_column_may_make_a_quantity_a_thousand_but_not_one(start):
    rest = ";" * (start.count(";") - 2)
    assert frame_of(f"{start}\nPETR4;1.000;31,60{rest}\n")["quantity"].item() == 1000
    with pytest.raises(RefusedFileError, match="--decimal"):
        read(f"{start}\nPETR4;1,000;31,60{rest}\n")


@pytest.mark.parametrize(
    "text",
    [
        "Data;12 - Taxa de juros - CDI - % a.d.\n02/02/2022;0,040168\n03/02/2022;-\nFonte;Cetip\n",
        "Data;1 - Câmbio;4389 - CDI anualizada - % a.a.\n02/02/2022;5,29;10,65\nFonte;A;B\n",
        '"data";"valor"\n"02/02/2022";"0,040168"\n',
    ],
)
def test_banco_centrals_csv(text):
    row = frame_of(text.encode("cp1252")).select("date", "curve", "rate", "line").rows()
    assert row == [(dt.date(2022, 2, 2), "CDI", pytest.approx(0.1065, abs=2e-6), 2)]


def test_an_index_table_is_of_the_index_and_year_in_its_title():
    days = "".join(f"{day};;{'2.750,10' * (day == 14)}{';' * 10}\n" for day in range(1, 32))
    table = f"Dia;Jan;Fev;Mar;Abr;Mai;Jun;Jul;Ago;Set;Out;Nov;Dez\n{days}"
    rows = (
        frame_of(f"Salvo em 2019\nIFIX - 2022\n{table}")
        .select("date", "ticker", "close", "line")
        .rows()
    )
    assert rows == [(MONDAY, "IFIX", 2750.1, 17)]
    with pytest.raises(RefusedFileError, match="no known index"):
        read(f"Índice Setorial - 2022\n{table}")


def test_the_register_gives_options_on_shares_and_indices():
    parsed = read(
        "RptDt;TckrSymb;Asst;SctyCtgyNm;XprtnDt;OptnTp;AllcnRndLot;ExrcPric;OptnStyle;PricFctr\n"
        "2026-03-03;PETR4;PETR;SHARES;;;100;;;1\n"
        "2026-03-03;BGIF27C034000;BGI;;2027-01-29;Call;1;340;AMER;\n"
        "2026-03-03;PETRP300;PETR4;OPTION ON EQUITIES;2026-04-17;Put;100;30,01;EURO;1\n"
        "2026-03-03;IBOVD190;IBOV11;OPTION ON INDEX;2026-04-15;Call;1;190000;EURO;100\n"
    )
    terms = parsed.frames["contracts"].select("underlying", "type", "strike", "style", "multiplier")
    assert terms.rows() == [
        ("PETR4", "put", 30.01, "european", 1),
        ("IBOV", "call", 190000, "european", 0.01),
    ]
    assert sum(parsed.skipped.values()) == 2


def chain(*rows, title="Opções PETR4 - CALLs e PUTs"):
    header = ["Ticker", "Vencimento", "Tipo", "Strike", "A/I/OTM", "Último", "Data/Hora", "Delta"]
    legs = [[code, "18/03/2022", "CALL", strike, "OTM", *rest] for code, strike, *rest in rows]
    return as_xlsx({"A": [[title], header, *legs]})


def test_an_older_trade_in_a_chain_gives_only_terms():
    frames = read(
        chain(
            ("PETRC350", 35.01, 0.62, TUESDAY, 0.3),
            ("PETRC400", 40.01, 0.10, MONDAY, 0.1),
            ("PETRC500", 50.01, None, None, None),
        )
    ).frames
    assert frames["option_quotes"].select("ticker", "date").rows() == [("PETRC350", TUESDAY)]
    assert frames["contracts"].select("strike", "date").rows() == [
        (40.01, TUESDAY),
        (50.01, TUESDAY),
    ]


def test_a_chains_whole_numbers_are_cents_once_it_has_lost_its_commas():
    def prices(*row, **title):
        return read(chain(row, **title)).frames["option_quotes"].select("strike", "close").row(0)

    assert prices("PETRC350", 3501, 62, MONDAY, 3012) == (35.01, 0.62)
    assert prices("PETRC350", 3501, 62, MONDAY, None) == (35.01, 0.62)
    for strike in ("3.501", "3,501", "3 501"):
        assert prices("PETRC350", strike, 62, MONDAY, 3012) == (35.01, 0.62)
    assert prices("PETRC350", 35, 1, MONDAY, 0.3) == (35, 1)
    assert prices("IBOVC120", "120.000,00", 85000, MONDAY, 3012, title="IBOV") == (120000, 850)


def test_a_chain_that_has_lost_its_underlying_is_refused():
    with pytest.raises(RefusedFileError, match="--ticker"):
        read(chain(("PETRC350", 35.01, 0.62, MONDAY, 0.3), title="Opções"))
