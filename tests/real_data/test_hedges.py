"""Proxies, futures spreads and caveats, in books on B3's whole market of March 2026."""

import datetime as dt

import polars as pl
import pytest

from gregas.tasks.api import Client
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book
from tests.support.warehouses import run, store

DAY = dt.date(2026, 3, 3)
BOOKS = {
    "bova": {"BOVA11": 10_000},
    "bova_hedged": {"BOVA11": 10_000, "WINJ26": -48},
    "petr4": {"PETR4": 40_000},
    "petr_pair": {"PETR4": 40_000, "PETR3": -37_000},
    "calendar": {"INDJ26": 10, "INDM26": -10},
    "mixed": {"PETR4": 40_000, "HGLG11": 10_000, "AAPL34": 20_000, "BOVA11": 100, "NOPE3": 5},
}


@pytest.fixture(scope="module")
def client(shared_data, tmp_path_factory):
    home, folder = Home.find(tmp_path_factory.mktemp("hedges")), shared_data / "b3-market"
    files = ["closes.parquet", "splits.csv", "dividends.csv", "rates_cdi.csv"]
    files += ["../b3-macro/futures.parquet", "COTAHIST_D02032026.ZIP", "COTAHIST_D03032026.ZIP"]
    rows = [(name, *each, DAY) for name, held in BOOKS.items() for each in held.items()]
    with open_warehouse(home) as warehouse:
        for name in files:
            assert load_file(warehouse, folder / name).outcome == "loaded"
        store(warehouse, positions=book(*rows))
        run(warehouse, DAY, underlyings=list(BOOKS), stages=["portfolio_var"])
        warehouse.publish()
    return Client(home)


@pytest.fixture(scope="module")
def figures(client):
    rows = client.sql("FROM portfolio_var WHERE method = 'calibrated' AND confidence = 0.99")
    return {row["portfolio"]: row for row in rows.iter_rows(named=True)}


def test_an_index_fund_is_hedged_by_the_index_future(figures):
    assert figures["bova_hedged"]["var"] < 0.25 * figures["bova"]["var"]
    assert "proxied" in figures["bova_hedged"]["caveats"]


def test_two_classes_of_one_company_offset(figures):
    assert figures["petr_pair"]["var"] < 0.4 * figures["petr4"]["var"]


def test_a_declared_proxy_hedges(client, figures):
    held = {"PETR4": 40_000, "HGLG11": {"quantity": -10_400, "proxy": "PETR4"}}
    found = client.risk(held, date=DAY, with_history=False).var
    row = found.filter(method="calibrated", confidence=0.99).row(0, named=True)
    assert row["caveats"] == "priced_jump, proxied"
    assert row["var"] < 0.5 * figures["petr4"]["var"]


def test_a_calendar_of_futures_moves_by_its_own_settlements(client, figures):
    rows = client.sql("FROM futures ORDER BY date")
    near, far = (rows.filter(ticker=name)["settlement"] for name in BOOKS["calendar"])
    replayed, outright = (
        (loss / near.shift()).quantile(0.99, "higher")
        for loss in (far.diff() - near.diff(), -near.diff())
    )
    assert replayed == pytest.approx(6e-4, abs=1e-4)
    # The far contract is 2% larger, so the spread's risk rises with the index's on this sharp fall.
    alone = client.risk({"INDJ26": 10}, date=DAY, with_history=False).var
    alone = alone.filter(method="calibrated", confidence=0.99)["var"].item()
    assert figures["calendar"]["var"] / alone == pytest.approx(replayed / outright, rel=0.25)


def test_over_a_month_a_spread_s_risk_grows_but_not_the_noise_of_closing_times(client):
    def width(held, horizon):
        """Long and short together, so that the carry cancels."""
        sides = ({name: sign * size for name, size in held.items()} for sign in (1, -1))
        rows = (client.risk(it, date=DAY, horizon=horizon, with_history=False).var for it in sides)
        return sum(it.filter(method="calibrated", confidence=0.99)["var"].item() for it in rows)

    calendar = BOOKS["calendar"]
    assert width(calendar, 21) / width(calendar, 1) == pytest.approx(21**0.5, rel=0.15)
    # Within four sessions, the carry leaves both sides a VaR above zero.
    carry = {"IBOV": 10, "INDJ26": -10}
    assert 1 < width(carry, 4) / width(carry, 1) < 1.5


def test_options_on_an_index_fund_hedge_those_on_the_index(client):
    def var(held):
        rows = client.risk(held, date=DAY, with_history=False).var
        return rows.filter(method="calibrated", confidence=0.99)["var"].item()

    sold, bought = {"BOVAD187": -10_195, "BOVAP187": -10_195}, {"IBOVD191": 1000, "IBOVP191": 1000}
    assert var(sold | bought) < 0.3 * var(sold)


def test_each_caveat_names_its_holdings_and_their_share(client, figures):
    rows = client.sql("FROM portfolio_caveats WHERE portfolio = 'mixed'")
    assert set(rows["caveat"]) == set(figures["mixed"]["caveats"].split(", "))
    found = {row["caveat"]: row for row in rows.iter_rows(named=True)}
    assert (found["partial"]["tickers"], found["partial"]["var_share"]) == ("NOPE3", None)
    assert found["proxied"]["tickers"] == "BOVA11"
    borrowed = found["borrowed_from_index"]
    assert set(borrowed["tickers"].split(", ")) == {"AAPL34", "HGLG11"}
    parts = client.sql(
        "FROM portfolio_contributions WHERE portfolio = 'mixed' AND method = 'calibrated' "
        "AND confidence = 0.99"
    ).filter(pl.col("ticker").is_in(["AAPL34", "HGLG11"]))
    assert borrowed["var_share"] == pytest.approx(parts["var"].sum() / figures["mixed"]["var"])


def test_a_what_if_has_the_stored_figures_and_shows_the_shares(client, figures):
    found = client.risk(BOOKS["petr_pair"], date=DAY, with_history=False)
    calibrated = found.var.filter(method="calibrated", confidence=0.99)
    assert calibrated["var"].item() == pytest.approx(figures["petr_pair"]["var"], rel=1e-12)
    share = found.caveats.filter(caveat="proxied")["var_share"].item()
    assert f"PETR3: {round(100 * share)}% of the 99% VaR" in repr(found)
