"""The repriced methods in the pipeline, and the calibrated VaR's target on real quotes."""

import itertools

import polars as pl
import pytest

from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import connect
from tests.support.warehouses import assert_same_results, query, run, small_market, store

TABLES = ("internal.model_var", "var_calibrations")
SHORT_WINDOWS = "[scenarios]\nwindow = 30\nmin_scenarios = 25\ncalibration_window = 60\n"
CELLS = list(
    itertools.product(("IBOV", "PETR4"), ("call", "put"), ("long", "short"), (0.95, 0.98, 0.99))
)
# Where the loss exceeds that of full revaluation, the most by which it may: as measured, rounded
# up. docs/findings.md gives the largest.
ALLOWED_EXCESS_LOSS = {
    ("PETR4", "call", "short", 0.98): 0.053,
    ("PETR4", "call", "short", 0.99): 0.063,
    ("PETR4", "put", "short", 0.99): 0.014,
    ("PETR4", "put", "long", 0.99): 0.001,
}


def computed(folder, frames, first=None):
    folder.mkdir()
    (folder / "gregas.toml").write_text(SHORT_WINDOWS)
    with open_warehouse(Home.find(folder)) as warehouse:
        store(warehouse, **frames)
        run(warehouse, first, stages=["model_var"])
        return {table: query(warehouse, f"FROM {table} ORDER BY ALL") for table in TABLES}


@pytest.fixture(scope="module")
def market():
    return small_market(("AAAA3",), option_days=90, history=240)


@pytest.fixture(scope="module")
def backfill(market, tmp_path_factory):
    return computed(tmp_path_factory.mktemp("model-var") / "home", market)


def test_one_day_alone_with_no_later_data_equals_the_backfill(market, backfill, tmp_path):
    day = market["prices"]["date"][-8]
    known = {table: rows.filter(pl.col("date") <= day) for table, rows in market.items()}

    def forecasts(tables):
        return {
            table: rows.filter(date=day).drop("pnl", "pnl_status", strict=False)
            for table, rows in tables.items()
        }

    alone = forecasts(computed(tmp_path / "home", known, first=day))
    assert set(alone["var_calibrations"]["sessions"]) == {60}
    assert alone["internal.model_var"]["filtered_historical__implied__long"].count() > 20
    assert_same_results(alone, forecasts(backfill))


def test_a_var_is_null_exactly_where_its_status_says_so(backfill):
    rows = backfill["internal.model_var"]
    expected = {
        "full_revaluation__implied": {"ok"},
        "full_revaluation__garch": {"ok", "no_garch_vol"},
        "filtered_historical__implied": {"ok", "no_garch_vol", "too_few_scenarios"},
        "calibrated__implied": {"ok", "short_calibration"},
    }
    for variant, statuses in expected.items():
        status = rows[f"{variant}__status"]
        assert set(status) == statuses
        for side in ("long", "short"):
            is_explained = status.is_in(["no_garch_vol", "too_few_scenarios"])
            assert (rows[f"{variant}__{side}"].is_null() == is_explained).all()


def test_a_day_with_no_eligible_option_and_one_with_a_single_option(market, tmp_path):
    quotes, day = market["option_quotes"], market["prices"]["date"][-1]
    for trades, expected in ((1, 0), (50, 3)):
        lone = quotes.filter(date=day).sort("close").slice(20, 1).with_columns(trades=trades)
        tables = computed(tmp_path / str(trades), market | {"option_quotes": lone}, first=day)
        assert tables["internal.model_var"]["calibrated__implied__short"].count() == expected


@pytest.fixture(scope="module")
def measured(real_history):
    """Exception rate and mean quantile loss, by cell and method."""
    with connect(real_history) as connection:
        rows = connection.sql(
            "SELECT underlying, type, side, confidence, method, avg(is_exception::INT), "
            "avg((is_exception::INT - (1 - confidence)) * (-pnl - var) / price) FROM option_var "
            "WHERE vol_source = 'implied' AND date >= '2008-01-01' GROUP BY ALL"
        ).fetchall()
    return {row[:5]: {"rate": row[5], "loss": row[6]} for row in rows}


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_calibrated_exception_rate_is_within_a_fifth_of_the_promise(measured, cell):
    assert measured[*cell, "calibrated"]["rate"] == pytest.approx(1 - cell[3], rel=0.2)


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_calibrated_quantile_loss_is_bounded_by_full_revaluation(measured, cell):
    ratio = measured[*cell, "calibrated"]["loss"] / measured[*cell, "full_revaluation"]["loss"]
    assert ratio <= 1 + ALLOWED_EXCESS_LOSS.get(cell, 0)


@pytest.mark.parametrize("cell", [each for each in CELLS if each[2:] == ("long", 0.99)], ids=str)
def test_calibrated_quantile_loss_is_at_most_half_the_published(measured, cell):
    assert measured[*cell, "calibrated"]["loss"] <= measured[*cell, "delta_gamma_theta"]["loss"] / 2


def test_calibrated_var_exists_and_keeps_its_bounds(real_history):
    with connect(real_history) as connection:
        rows, faults = connection.sql(
            "SELECT count(*), count_if(var IS NULL OR var <= 0 OR var < lower "
            "OR (side = 'long' AND var > price)) FROM (SELECT *, lag(var, 1, 0) OVER ("
            "PARTITION BY date, ticker, expiry, side ORDER BY confidence) AS lower "
            "FROM option_var WHERE method = 'calibrated')"
        ).fetchall()[0]
    assert rows > 1_000_000
    assert faults == 0
