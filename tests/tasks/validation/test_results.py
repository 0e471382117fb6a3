"""Faults planted in computed results are found, recorded, and forgotten once they are mended."""

import shutil

import polars as pl
import pytest

from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.validation import results
from tests.support.warehouses import query, run, small_market, store

STAGES = ["surface", "published_var", "model_var", "portfolio_var"]
MARKET = small_market(option_days=6)
DAYS = MARKET["option_quotes"]["date"].unique().sort().to_list()
FAILURES = (
    "SELECT table_name, check_name, series, date FROM validations "
    "WHERE load_id IS NULL AND NOT success ORDER BY ALL"
)


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """With its checks still due."""
    home = Home.find(tmp_path_factory.mktemp("computed"))
    book = pl.DataFrame({"portfolio": ["mine"], "ticker": "AAAA3", "quantity": 100.0})
    with open_warehouse(home) as warehouse:
        store(warehouse, **MARKET, positions=book)
        run(warehouse, DAYS[0], stages=STAGES)
    return home


@pytest.fixture
def warehouse(computed, home):
    home.warehouse.mkdir()
    shutil.copy(computed.writer, home.writer)
    with open_warehouse(home) as opened:
        yield opened


def plant(warehouse, table, change, where="underlying = 'AAAA3'"):
    statement = f"UPDATE {table} SET {change} WHERE date = ? AND {where}"
    assert warehouse.connection.execute(statement, [DAYS[2]]).fetchone()[0]


def test_sound_results_pass_although_the_published_var_is_negative_and_falls(warehouse):
    flaws = "SELECT bool_or(is_negative), bool_or(falls_with_confidence) FROM option_var"
    assert query(warehouse, flaws).row(0) == (True, True)
    assert results.are_due(warehouse)
    results.check_results(warehouse)
    checks = query(warehouse, "FROM validations WHERE load_id IS NULL")
    assert checks["success"].all()
    assert set(checks["table_name"]) == {
        "option_analytics",
        "option_marks",
        "option_var",
        "portfolio_var",
    }
    marks = checks.filter(check_name="mark_above_floor")["rows_checked"].item()
    assert marks == MARKET["option_quotes"].height
    assert not results.are_due(warehouse)


def test_each_fault_is_recorded_until_its_cell_is_mended(warehouse, monkeypatch):
    monkeypatch.setattr(results, "_QUOTES_PER_PIECE", 300)
    calibrated = "method = 'calibrated' AND confidence"
    plant(warehouse, "option_marks", "mark = 0", "underlying = 'AAAA3' AND type = 'call'")
    plant(warehouse, "option_marks", "mark = strike", "underlying = 'BBBB4' AND type = 'put'")
    plant(warehouse, "internal.published_var", "delta__garch__short = -1")
    plant(warehouse, "internal.model_var", "full_revaluation__implied__long = 1 - confidence")
    plant(warehouse, "portfolio_var", "var = -1", f"{calibrated} = 0.95")
    plant(warehouse, "portfolio_var", "var = 1e9", f"{calibrated} = 0.98")
    warehouse.connection.execute(
        "DELETE FROM option_analytics WHERE date = ? AND underlying = 'BBBB4'", [DAYS[2]]
    )
    results.check_results(warehouse)
    planted = [
        ("option_analytics", "row_for_each_quote", "BBBB4", DAYS[2]),
        ("option_marks", "mark_above_floor", "AAAA3", DAYS[2]),
        ("option_marks", "mark_below_ceiling", "BBBB4", DAYS[2]),
        ("option_var", "delta_var_not_negative", "AAAA3", DAYS[2]),
        ("option_var", "full_revaluation_var_rises", "AAAA3", DAYS[2]),
        ("portfolio_var", "shortfall_covers_var", "mine", DAYS[2]),
        ("portfolio_var", "var_not_negative", "mine", DAYS[2]),
        ("portfolio_var", "var_rises", "mine", DAYS[2]),
    ]
    assert query(warehouse, FAILURES).rows() == planted
    ceiling = query(warehouse, "FROM validations WHERE check_name = 'mark_below_ceiling'")
    puts = MARKET["option_quotes"].filter(date=DAYS[2], underlying="BBBB4", type="put")
    assert ceiling["rows_failed"].sum() == puts.height
    assert ceiling["rows_checked"].sum() == MARKET["option_quotes"].height
    assert puts["ticker"].min() in ceiling["detail"].max()

    # Another day's work reads that day's rows alone, and leaves these failures standing.
    run(warehouse, DAYS[-1], stages=["surface"], force=True)
    checked = results.check_results(warehouse).filter(check_name="mark_above_floor")
    assert checked["rows_checked"].item() == MARKET["option_quotes"].filter(date=DAYS[-1]).height
    assert query(warehouse, FAILURES).rows() == planted

    run(warehouse, DAYS[2], DAYS[2], stages=["analytics", *STAGES], force=True)
    results.check_results(warehouse)
    assert query(warehouse, FAILURES).is_empty()
    names = query(warehouse, "SELECT table_name, check_name FROM validations WHERE load_id IS NULL")
    assert not names.is_duplicated().any()


def test_a_day_cut_short_is_told_until_the_rest_arrives(home):
    market = small_market(underlyings=["AAAA3", "BBBB4", "CCCC3"], option_days=5, history=2)
    quotes = market.pop("option_quotes")
    is_late = (pl.col("date") == DAYS[-1]) & (pl.col("ticker") > "AAAAD5")
    with open_warehouse(home) as warehouse:
        store(warehouse, **market, option_quotes=quotes.filter(~is_late))
        run(warehouse, stages=["analytics"])
        results.check_results(warehouse)
        assert query(warehouse, FAILURES).rows() == [
            ("option_analytics", "usual_row_count", "b3", DAYS[-1])
        ]
        store(warehouse, option_quotes=quotes.filter(is_late))
        run(warehouse, stages=["analytics"])
        results.check_results(warehouse)
        assert query(warehouse, FAILURES).is_empty()


def test_a_users_limit_applies_to_stored_results_and_goes_with_its_entry(warehouse):
    warehouse.connection.execute("DELETE FROM internal.checks_due")
    warehouse.home.expectations_file.write_text(
        '[[garch_vols]]\nname = "calm"\nexpectation = "ExpectColumnValuesToBeBetween"\n'
        'column = "vol"\nmax_value = 5'
    )
    plant(warehouse, "garch_vols", "vol = 6")
    assert results.are_due(warehouse)
    results.check_results(warehouse)
    assert query(warehouse, FAILURES).rows() == [("garch_vols", "calm", "AAAA3", DAYS[2])]
    assert not results.are_due(warehouse)

    warehouse.home.expectations_file.unlink()
    assert results.are_due(warehouse)
    results.check_results(warehouse)
    assert query(warehouse, "FROM validations WHERE check_name = 'calm'").is_empty()
