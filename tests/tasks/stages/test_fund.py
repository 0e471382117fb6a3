"""The demo's fund, and a saver's bonds, through the warehouse. All data is synthetic."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import gregas
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.fund import NAME
from gregas.tasks.sources.synthetic.shapes import MarketShape
from tests.support.warehouses import SHORT_REPLAY, query, run

LAST = dt.date(2025, 12, 30)
SHAPE = MarketShape(
    dt.date(2025, 12, 22), LAST, 100, 1, options_per_day=20, price_reports=2, has_fund=True
)
CALIBRATED = "method = 'calibrated' AND confidence = 0.99"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return {path.stem: path for path in write_market(tmp_path_factory.mktemp("fund"), SHAPE)}


@pytest.fixture(scope="module")
def client(files, tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("fund-home"))
    home.settings_file.write_text(SHORT_REPLAY)
    with open_warehouse(home) as warehouse:
        for path in files.values():
            outcome = load_file(warehouse, path)
            assert (outcome.outcome, outcome.rows_quarantined) == ("loaded", 0), outcome
        run(warehouse, underlyings=[NAME], stages=["portfolio_var"])
        warehouse.publish()
    return gregas.open(home.root)


def test_every_holding_is_valued_and_every_day_but_the_last_has_a_pnl(client):
    days = client.sql(f"FROM portfolio_var WHERE {CALIBRATED} ORDER BY date")
    assert days.height == 5
    assert not days["is_partial"].any()
    assert (days["var"] > 0).all()
    assert days["pnl"].is_null().to_list() == [False] * 4 + [True]


def test_figures_are_given_as_shares_of_net_assets(client):
    total, unmeasured = client.sql(
        f"SELECT net_assets, risk_not_measured FROM portfolio_net_assets WHERE date = '{LAST}'"
    ).row(0)
    var = client.sql(f"SELECT var FROM portfolio_var WHERE {CALIBRATED} AND date = '{LAST}'").item()
    shares = client.sql(f"FROM portfolio_shares WHERE date = '{LAST}'")
    assert unmeasured == 150_000
    assert shares.filter(figure="value")["share"].item() == pytest.approx(1)
    found = shares.filter(figure="var", detail="calibrated implied 0.99")
    assert found["share"].item() == pytest.approx(var / total)

    # A book that is asked about has the same, but for what only the future tells.
    key = ["figure", "detail"]
    stored = shares.filter(~pl.col("figure").is_in(["pnl", "historical_stress", "scenarios"])).sort(
        key
    )
    asked = client.risk(portfolio=NAME, with_history=False).shares.sort(key)
    assert_frame_equal(
        asked.filter(pl.col("figure") != "scenarios"), stored, check_column_order=False
    )


def test_a_bond_can_be_tried_as_a_trade(client):
    risk = client.risk({"LTN 2027-01-01": 100}, add={"NTN-B 2030-05-15": 10}, with_history=False)
    assert risk.positions["status"].to_list() == ["ok", "ok"]
    assert set(risk.curve_dv01["curve"]) == {"nominal", "real"}


def test_a_saver_needs_only_bond_prices_and_follows_their_correction(files, home, tmp_path):
    book = tmp_path / "saver.csv"
    book.write_text("date,ticker,quantity\n2025-12-23,NTN-B 2030-05-15,10\n")
    bonds = pl.read_csv(files["bonds_synthetic"], try_parse_dates=True)
    corrected = tmp_path / "corrected.csv"
    bonds.filter(date=LAST).with_columns(pl.col("price") * 0.999).write_csv(corrected)
    last_pnl = f"SELECT pnl FROM portfolio_var WHERE {CALIBRATED} AND date = '2025-12-29'"
    with open_warehouse(home) as warehouse:
        for path in (files["bonds_synthetic"], book):
            load_file(warehouse, path)
        run(warehouse, stages=["portfolio_var"])
        days = query(warehouse, f"FROM portfolio_var WHERE {CALIBRATED} ORDER BY date")
        assert days["pnl_status"].to_list() == ["ok"] * 3 + ["pending"]
        assert (days["var"] > 0).all()
        before = query(warehouse, last_pnl).item()
        load_file(warehouse, corrected)
        run(warehouse, stages=["portfolio_var"])
        assert query(warehouse, last_pnl).item() - before == pytest.approx(
            -days["value"][-1] / 1000
        )
