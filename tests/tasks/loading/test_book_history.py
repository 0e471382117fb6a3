"""No load drops holdings unasked, and whatever goes can be got back."""

import datetime as dt
import random

import polars as pl
import pytest

import gregas
from gregas.flows.cli.entry import main
from gregas.tasks.loading import removal
from gregas.tasks.loading.loader import load_file
from gregas.tasks.sources.records import ReadOptions
from tests.support.warehouses import query, run, small_market, store

MONDAY, TUESDAY, WEDNESDAY = DAYS = [dt.date(2022, 3, day) for day in (7, 8, 9)]


@pytest.fixture
def load(warehouse, tmp_path):
    def overwrite_and_load(text, replace=False, **flags):
        (tmp_path / "mesa.csv").write_text(text)
        return load_file(warehouse, tmp_path / "mesa.csv", ReadOptions(**flags), replace=replace)

    return overwrite_and_load


def shares(quantity):
    return f"ticker,quantity\nPETR4,{quantity}\n"


def dated(*days):
    return "date,ticker,quantity\n" + "".join(f"{day},PETR4,{day.day}\n" for day in days)


def held(warehouse):
    return query(warehouse, "SELECT portfolio, date, quantity FROM positions ORDER BY ALL").rows()


@pytest.mark.parametrize("replace", [False, True])
def test_one_path_serves_any_days_and_portfolios(warehouse, load, replace):
    draws, expected = random.Random(1), {}
    loads = [("a", MONDAY, 1000), ("a", TUESDAY, 5000), ("a", WEDNESDAY, 1000)]
    loads += [("b", WEDNESDAY, 1000)]
    loads += [tuple(map(draws.choice, ("ab", DAYS, (1000, 5000)))) for _ in range(4)]
    for portfolio, date, quantity in loads:
        outcome = load(shares(quantity), replace, portfolio=portfolio, date=date)
        expected[portfolio, date] = quantity
        assert held(warehouse) == sorted((*key, value) for key, value in expected.items())
        assert "--replace" not in "".join(outcome.warnings)


def test_a_date_that_a_new_version_lacks_stays_until_it_is_asked_to_go(warehouse, load):
    load(dated(*DAYS))
    before = held(warehouse)
    (warning,) = load(dated(MONDAY, WEDNESDAY)).warnings
    assert f"portfolio mesa on {TUESDAY} is still stored" in warning
    assert load(dated(WEDNESDAY)).warnings == ()
    assert held(warehouse) == before

    (warning,) = load(dated(WEDNESDAY), replace=True).warnings
    assert f"withdrawn: portfolio mesa on {MONDAY}, {TUESDAY}" in warning
    assert held(warehouse) == before[2:]
    removal.restore(warehouse, "mesa")
    assert held(warehouse) == before


def test_a_replaced_date_comes_back_whole(warehouse, load):
    load("ticker,quantity\nPETR4,1\nVALE3,2\n", date=MONDAY)
    load("ticker,quantity\nPETR4,1\nITUB4,3\n", date=MONDAY)
    for quantities in ([1, 2], [1, 3]):  # Restoring keeps what it replaces.
        removal.restore(warehouse, "mesa", MONDAY)
        assert [row[2] for row in held(warehouse)] == quantities
    with pytest.raises(gregas.GregasError, match="these withdrawals only: 1, 2, 3"):
        removal.restore(warehouse, "mesa", withdrawal=9)


def test_a_removed_book_loads_again_though_its_file_is_unchanged(warehouse, load):
    load(shares(7))
    removal.remove(warehouse, "mesa")
    assert held(warehouse) == []
    assert [load(shares(7)).outcome for _ in range(2)] == ["loaded", "unchanged"]
    assert held(warehouse) == [("mesa", None, 7)]


def test_a_row_of_zero_leaves_an_undated_book_its_past(warehouse, load):
    load(shares(7))
    assert load(shares(0), date=TUESDAY).warnings == ()
    assert held(warehouse) == [("mesa", TUESDAY, 0), ("mesa", None, 7)]


def test_an_account_that_vanishes_is_named_until_it_is_closed(warehouse, shared_data):
    february, january = sorted(shared_data.parent.glob("user-files/account_gone/*.xlsx"))
    load_file(warehouse, january)
    (warning,) = [each for each in load_file(warehouse, february).warnings if "absent" in each]
    assert "`gregas remove --portfolio 100100 --close 2026-02-28`" in warning
    removal.close(warehouse, "100100", dt.date(2026, 2, 28))
    assert "absent" not in "".join(load_file(warehouse, february, replace=True).warnings)


def test_remove_takes_every_result_of_that_portfolio_and_no_other(warehouse, home, capsys):
    market = small_market(underlyings=["AAAA3"], option_days=3)
    days = market["prices"]["date"].tail(3)
    book = {"portfolio": ["a", "b"], "ticker": "AAAA3", "quantity": 5.0, "date": days[0]}
    store(warehouse, **market, positions=pl.DataFrame(book))
    run(warehouse, days[0], stages=["portfolio_var"])
    tables = query(
        warehouse,
        "SELECT schema_name || '.' || table_name FROM duckdb_columns() SEMI JOIN duckdb_tables() "
        "USING (table_oid) WHERE column_name = 'portfolio' AND table_name <> 'withdrawn_positions'",
    ).to_series()

    def counts(name):
        count = "SELECT count(*) FROM {} WHERE portfolio = ?"
        return {table: query(warehouse, count.format(table), name).item() for table in tables}

    before = counts("b")
    assert counts("a") == before
    assert before["main.portfolio_var"] > 0
    at_home = ["--home", str(home.root)]
    assert main(["remove", "--portfolio", "aa", *at_home]) == 1
    assert "Nearest: a" in capsys.readouterr().err
    assert main(["remove", "--portfolio", "a", *at_home]) == 0
    assert (sum(counts("a").values()), counts("b")) == (0, before)

    assert main(["restore", "--portfolio", "a", *at_home]) == 0
    gregas.remove("b", home=home, close=str(days[2]))
    run(warehouse, days[0], stages=["portfolio_var"])
    assert counts("a")["main.portfolio_var"] == before["main.portfolio_var"]
    valued = "SELECT DISTINCT date FROM portfolio_positions WHERE portfolio = 'b' ORDER BY 1"
    assert query(warehouse, valued)["date"].to_list() == days[:2].to_list()


def test_withdrawn_positions_has_every_column_of_positions(warehouse):
    kept, stored = (query(warehouse, f"FROM {it}") for it in ("withdrawn_positions", "positions"))
    assert set(stored.columns) < set(kept.columns)


@pytest.mark.parametrize("is_copy", [False, True])
def test_a_removed_book_loads_again_from_a_file_that_only_repeated_it(
    warehouse, load, tmp_path, is_copy
):
    load(shares(7), portfolio="a")
    again = tmp_path / ("copy.csv" if is_copy else "mesa.csv")
    again.write_text(shares(7 if is_copy else "7.0"))
    load_file(warehouse, again, ReadOptions(portfolio="a"))
    removal.remove(warehouse, "a")
    outcomes = [load_file(warehouse, again, ReadOptions(portfolio="a")).outcome for _ in range(2)]
    assert (outcomes, held(warehouse)) == (["loaded", "unchanged"], [("a", None, 7)])


def test_a_path_that_serves_two_portfolios_keeps_the_terms_of_both(warehouse, load):
    header = "ticker,quantity,underlying,type,strike,expiry\n"
    for portfolio, row in (
        ("a", "PETRD300,1,PETR4,call,30,2022-04-14"),
        ("b", "PETRD320,1,PETR4,call,32,2022-04-13"),
        ("b", "PETRD320,1,PETR4,call,32,2022-04-14"),  # It corrects the expiry.
    ):
        assert load(header + row, portfolio=portfolio, date=MONDAY).outcome == "loaded"
    terms = query(warehouse, "SELECT ticker, day(expiry) FROM contracts ORDER BY ALL").rows()
    assert terms == [("PETRD300", 14), ("PETRD320", 14)]


def test_undated_rows_that_an_earlier_zero_closes_are_named(warehouse, load):
    load(shares(7))
    removal.close(warehouse, "mesa", TUESDAY)
    (warning,) = load(shares(8)).warnings
    assert "no longer holds its undated PETR4" in warning
    assert str(TUESDAY) in warning
    removal.remove(warehouse, "mesa", TUESDAY)
    assert load(shares(9)).warnings == ()


def test_closing_on_a_date_with_holdings_says_how_to_get_them_back(warehouse, load):
    load(dated(MONDAY, TUESDAY))
    before = held(warehouse)
    assert f"restore --portfolio mesa --date {TUESDAY}" in removal.close(warehouse, "mesa", TUESDAY)
    removal.restore(warehouse, "mesa", TUESDAY)
    assert held(warehouse) == before
