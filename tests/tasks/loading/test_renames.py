"""A share that changes its ticker goes on as if it had not. The market is synthetic."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.engine.renames import lineage
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.warehouses import query, run, small_market, store

DAY, LAST = dt.date(2022, 3, 23), dt.date(2022, 3, 31)
SETTING = f'[events.renames]\nAAAA3 = {{ to = "NEWW3", date = {DAY} }}\n'
MARKET = small_market(["AAAA3"], option_days=16, history=150)


def renamed(rows):
    is_new = pl.col("date") >= DAY
    names = pl.col(name for name in ("ticker", "underlying") if name in rows)
    return rows.with_columns(
        pl.when(is_new).then(names.str.replace("AAAA", "NEWW")).otherwise(names)
    )


def store_renamed(warehouse):
    return store(warehouse, **{table: renamed(rows) for table, rows in MARKET.items()})


def rename(old, new, date):
    return pl.DataFrame({"old_ticker": [old], "new_ticker": new, "date": date})


def last_day(warehouse):
    run(warehouse, LAST, stages=["model_var"])
    return query(
        warehouse,
        "SELECT method, vol_source, confidence, side, ticker[5:], expiry, var FROM option_var "
        "WHERE date = ? AND method IN ('full_revaluation', 'filtered_historical') ORDER BY ALL",
        LAST,
    ), query(warehouse, "SELECT date, vol FROM garch_vols WHERE date >= ? ORDER BY 1", DAY)


def first_return(warehouse):
    return query(warehouse, "SELECT log_return FROM prices WHERE date = ?", DAY).item()


def test_results_go_on_as_without_the_rename_and_follow_corrections(home, tmp_path):
    corrected = MARKET["prices"].filter(date=DAY - dt.timedelta(1))
    corrected = corrected.with_columns(pl.col("close") * 1.05)
    plain, short = (
        Home.find(tmp_path),
        "[garch]\nmin_returns = 70\n[scenarios]\nmin_scenarios = 50\n",
    )
    for each in (plain, home):
        each.settings_file.write_text(short)
    with open_warehouse(plain) as warehouse:
        store(warehouse, **MARKET)
        _, vols = last_day(warehouse)
        store(warehouse, prices=corrected)
        (var, corrected_vols), expected = last_day(warehouse), first_return(warehouse)
    with open_warehouse(home) as warehouse:
        store_renamed(warehouse)
        assert last_day(warehouse)[1]["vol"].is_null().all()
    home.settings_file.write_text(short + SETTING)
    with open_warehouse(home) as warehouse:
        assert_frame_equal(last_day(warehouse)[1], vols, check_exact=True)
        store(warehouse, prices=corrected)
        found, found_vols = last_day(warehouse)
        assert first_return(warehouse) == expected
    assert_frame_equal(found_vols, corrected_vols, check_exact=True)
    assert found["var"].null_count() == var["var"].null_count() < var.height / 5
    # The other method lacks one scenario: the change in implied volatility across the rename.
    assert_frame_equal(*(each.filter(method="full_revaluation") for each in (found, var)))
    home.settings_file.write_text(short)
    with open_warehouse(home) as warehouse:
        assert query(warehouse, "FROM renames").is_empty()
        assert first_return(warehouse) is None
        assert last_day(warehouse)[1]["vol"].is_null().all()


def test_a_rename_is_suggested_until_it_is_given(warehouse, tmp_path):
    outcome = store_renamed(warehouse)
    [warning] = warn_of_jumps(warehouse.connection, [outcome])
    assert warning.endswith(SETTING.splitlines()[1])
    path = tmp_path / "trocas.csv"
    path.write_text("Código antigo;Código novo;Data\naaaa3;NEWW3;23/03/2022\n", encoding="utf-8")
    assert load_file(warehouse, path).kind == "renames"
    assert first_return(warehouse) is not None
    assert warn_of_jumps(warehouse.connection, [outcome]) == []


def test_a_new_listing_with_other_series_is_no_rename(warehouse):
    frames = {table: renamed(rows) for table, rows in MARKET.items()}
    other = pl.col("strike") + 0.07 * (pl.col("date") >= DAY)
    frames["option_quotes"] = frames["option_quotes"].with_columns(other)
    assert warn_of_jumps(warehouse.connection, [store(warehouse, **frames)]) == []


def test_a_rename_given_first_applies_later_with_its_conversion_ratio(warehouse):
    store(warehouse, renames=rename("AAAA3", "NEWW3", DAY + dt.timedelta(40)))
    store(warehouse, renames=rename("AAAA3", "NEWW3", DAY))  # a corrected date replaces the row
    store(warehouse, splits=pl.DataFrame({"ticker": ["NEWW3"], "ex_date": DAY, "factor": 2.0}))
    for ticker, date, close in (("NEWW3", DAY, 5.5), ("AAAA3", DAY - dt.timedelta(1), 11.0)):
        store(warehouse, prices=pl.DataFrame({"date": [date], "ticker": ticker, "close": close}))
    assert first_return(warehouse) == 0
    assert query(warehouse, "SELECT date FROM renames").item() == DAY


@pytest.mark.parametrize("days", [0, 7])
def test_two_histories_are_not_merged(warehouse, days):
    rows = [rename("A3", "C3", DAY), rename("B3", "C3", DAY - dt.timedelta(days))]
    outcome = store(warehouse, renames=pl.concat(rows))
    assert "name the surviving share" in outcome.message


def test_chains_go_back_in_time_and_never_loop(warehouse):
    days = [dt.date(year, 1, 2) for year in (2019, 2020, 2023)]
    store(warehouse, renames=pl.concat(map(rename, "ABC", "BCA", days)))
    names = lineage(warehouse.connection).group_by("key", maintain_order=True).agg("earlier")
    assert names.rows() == [("A", ["C", "B", "A"]), ("B", ["A"]), ("C", ["B", "A"])]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('B3 = { to = "b3", date = 2022-01-03 }', "B3 is renamed to itself"),
        ('B3 = { to = "NEWW3", date = 2022-01-03 }', "only one ticker"),
        ('B3 = { to = "C3" }', "date"),
    ],
)
def test_a_mistaken_setting_is_explained(home, more, cause):
    home.settings_file.write_text(SETTING + more)
    with pytest.raises(GregasError, match=cause), open_warehouse(home):
        pass
