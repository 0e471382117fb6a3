"""Bond prices, the dollar and its futures, as they are stored. Inline values are synthetic."""

import datetime as dt
import math

import pytest

from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.brought_files import save
from tests.support.warehouses import query

day = dt.date.fromisoformat


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    with open_warehouse(Home.find(tmp_path_factory.mktemp("home"))) as opened:
        yield opened


def test_bonds_are_stored_on_banking_days_and_wrong_units_are_quarantined(warehouse, tmp_path):
    rows = (
        "date,ticker,expiry,rate,price\n"
        "2025-12-24,NTNB,2035-05-15,0.074,\n"
        "2025-12-25,NTN-B,2035-05-15,0.074,\n"
        "2025-12-23,LTN,2027-01-01,0.138,877.5\n"
        "2025-12-23,LTN,2028-01-01,0.131,78.1\n"
        "2025-12-23,LFT,2029-03-01,0.08,\n"
        "2025-12-23,NTN-C,2031-01-01,0.08,\n"
    )
    outcome = load_file(warehouse, save(tmp_path, rows))
    stored = "SELECT ticker, rate, price FROM bond_prices WHERE load_id = ? ORDER BY ALL"
    assert query(warehouse, stored, outcome.load_id).rows() == [
        ("LTN", 0.138, 877.5),
        ("NTN-B", 0.074, None),
    ]
    bad = query(warehouse, "FROM quarantine WHERE load_id = ? ORDER BY line", outcome.load_id)
    for reason, words in zip(bad["reason"], ("closed", "agree", "spread", "not LTN"), strict=True):
        assert words in reason


def test_the_dollar_is_a_price_whose_returns_run_from_session_to_session(warehouse, tmp_path):
    for number, rows in enumerate(("2025-12-23,PTAX,5\n2025-12-24,PTAX,6", "2025-12-26,PTAX,5.5")):
        path = save(tmp_path, f"date,ticker,close\n{rows}\n", f"{number}.csv")
        assert load_file(warehouse, path).warnings == ()
    returns = query(warehouse, "FROM prices WHERE ticker = 'PTAX' ORDER BY date")["log_return"]
    assert returns.to_list() == [None, None, pytest.approx(math.log(1.1))]
    assert "PTAX" not in query(warehouse, "FROM internal.tickers_in_use")["ticker"]


def test_a_future_tells_its_underlying_and_expiry(warehouse, tmp_path):
    rows = "date,ticker,settlement\n2026-02-10,WDOJ26,5300\n2026-02-10,DAPG26,99000\n"
    outcome = load_file(warehouse, save(tmp_path, rows + "2026-02-10,DOLK26,5.3\n"))
    assert (outcome.rows_quarantined, outcome.warnings) == (1, ())
    stored = "SELECT underlying, expiry FROM futures WHERE load_id = ? ORDER BY ALL"
    assert query(warehouse, stored, outcome.load_id).rows() == [
        ("DAP", day("2026-02-18")),
        ("DOL", day("2026-04-01")),
    ]


def test_tesouro_direto_never_replaces_another_source(warehouse, tmp_path):
    retail = (
        "Tipo Titulo;Data Vencimento;Data Base;Taxa Venda Manha;PU Base Manha\n"
        "Tesouro Selic;01/03/2031;02/03/2026;0,11;18370,00\n"
        "Tesouro Selic;01/03/2031;03/03/2026;0,11;18380,00\n"
    )
    wholesale = "date,ticker,expiry,rate,price\n2026-03-03,LFT,2031-03-01,0.001,18390\n"
    for number, text in enumerate((retail, wholesale, retail + "\n")):
        outcome = load_file(warehouse, save(tmp_path, text, f"{number}.csv"))
    assert (outcome.outcome, outcome.rows_skipped) == ("loaded", 1)
    prices = query(warehouse, "FROM bond_prices WHERE expiry = '2031-03-01' ORDER BY date")
    assert prices["price"].to_list() == [18370, 18390]


def test_all_of_the_real_bonds_futures_and_bulletins_load(tmp_path, shared_data):
    folder = shared_data / "b3-macro"
    bulletins = sorted((folder / "bulletins").iterdir())
    days = [each for each in bulletins if each.stem[-5:] in ("02-18", "02-27", "03-03")]
    with open_warehouse(Home.find(tmp_path)) as warehouse:
        for path in (*sorted(each for each in folder.iterdir() if each.is_file()), *days):
            outcome = load_file(warehouse, path)
            assert (outcome.outcome, outcome.rows_quarantined) == ("loaded", 0), outcome
            assert not outcome.warnings
        # These are the last sessions on which B3's bulletins list them.
        ending = query(warehouse, "SELECT ticker FROM futures WHERE date = expiry")["ticker"]
        assert {"DAPG26", "EURG26", "BGIG26", "BITG26", "DOLH26"} <= set(ending)
        index = "SELECT close FROM prices WHERE ticker = 'IPCA' AND date = '2026-03-03'"
        assert query(warehouse, index).item() == 7451.45
