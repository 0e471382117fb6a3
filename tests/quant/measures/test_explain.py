"""One session's P&L by cause, on a synthetic market in which every price rises 1% tomorrow."""

import polars as pl
import pytest

from gregas.quant.factors.history import MarketHistory
from gregas.quant.measures.explain import explain_pnl
from tests.support.fund_market import FundMarket, by_value
from tests.support.snapshots import DAYS, PAST, TOMORROW, valued

approx = pytest.approx
HISTORY = MarketHistory(PAST, DAYS[-5], DAYS[-1])


def causes(positions):
    rows = explain_pnl(positions, HISTORY)
    assert set(rows["date"]) == {TOMORROW}
    by_ticker = rows.partition_by("ticker", as_dict=True).items()
    return {ticker: dict(own["cause", "pnl"].rows()) for (ticker,), own in by_ticker}


def test_each_product_has_its_own_causes_and_they_add_up():
    positions = valued({"AAAA3": 100, "AAAAH20": -100, "WINQ22": -1, "DI1F25": 2, "CAIXA": 50})
    found, held = causes(positions), {row["ticker"]: row for row in positions.to_dicts()}
    for ticker, row in held.items():
        assert sum(found[ticker].values()) == approx(row["pnl"], rel=1e-12)
    assert found["AAAA3"] == {"spot": approx(20)}
    assert found["DI1F25"]["rates"] == approx(held["DI1F25"]["pnl"], rel=1e-3)
    call, greeks = found["AAAAH20"], held["AAAAH20"]
    assert call["spot"] == approx(greeks["delta_pnl"])
    assert call["convexity"] == approx(greeks["gamma_pnl"], rel=0.15)
    assert call["time"] == approx(greeks["theta_pnl"], rel=0.02)
    assert abs(call.get("unexplained", 0)) < 1e-3 * abs(greeks["pnl"])


def test_a_holding_by_value_earns_its_proxys_move_and_not_income():
    held = [by_value("FIA", 1000, proxy="IBOV", beta=0.5), by_value("FX", 300, proxy="PTAX")]
    positions = FundMarket().valued([*held, by_value("CDB", 500, proxy="CDI")])
    assert causes(positions) == {
        "FIA": {"spot": approx(5)},
        "FX": {"currency": approx(3)},
        "CDB": {"income": positions.filter(ticker="CDB")["pnl"].item()},
    }


def test_a_holding_with_no_pnl_is_named_and_blanks_no_other():
    rows = explain_pnl(valued({"AAAA3": 100, "TYPO3": 1}), HISTORY)
    assert rows.select("ticker", "cause", pl.col("pnl").round(6), "status").rows() == [
        ("AAAA3", "spot", 20, "ok"),
        ("TYPO3", "unknown", None, "not_yet_quoted"),
    ]
