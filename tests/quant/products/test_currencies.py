"""Dollar and other futures, and holdings by value, on a synthetic market."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors.currencies import closing_dollars
from gregas.quant.listed_futures import listed_future
from gregas.quant.markets import B3
from gregas.quant.measures.stress import stress_grid
from gregas.quant.portfolio.notices import notices
from tests.support import snapshots
from tests.support.fund_market import FundMarket, by_value
from tests.support.portfolios import RATE, years
from tests.support.snapshots import DAYS, PRICES, TODAY, VERTICES

DOLLAR_RATE, CDI_DAY = 0.03, (1 + RATE) ** (1 / 252) - 1
_DOLLARS = PRICES.filter(ticker="PTAX")["close"].to_numpy()
_DI = VERTICES.filter(curve="DI1", business_days=1)["rate"].to_numpy()


def _settlements(ticker, prices):
    return pl.DataFrame({"date": DAYS, "ticker": ticker, "settlement": prices})


def _forward(ticker):
    term = B3.years(DAYS, listed_future(ticker)[1])
    return _settlements(ticker, 1000 * _DOLLARS * ((1 + _DI) / (1 + DOLLAR_RATE)) ** term)


_CATTLE = 300 * np.exp(np.random.default_rng(5).normal(0, 0.01, DAYS.size).cumsum())
FUTURES = pl.concat(
    [*map(_forward, ("DOLQ22", "DOLU22", "DOLF24")), _settlements("BGIV22", _CATTLE)]
)
MARKET = FundMarket(futures=FUTURES)


def held(ticker, quantity=1.0, **stated):
    return {"ticker": ticker, "quantity": quantity} | stated


def test_the_closing_dollar_comes_from_its_futures():
    closes = closing_dollars(MARKET.futures, B3).sort("date")["close"]
    np.testing.assert_allclose(closes, _DOLLARS, rtol=1e-9)


def test_a_mini_dollar_settles_with_the_full_one():
    rows = MARKET.valued([held("DOLQ22"), held("WDOQ22", 5)])
    change = FUTURES.filter(ticker="DOLQ22")["settlement"].diff()[-1]
    assert rows["pnl"].to_list() == pytest.approx([50 * change] * 2)
    assert rows["dollar_exposure"].to_list() == pytest.approx((50 * rows["mark"]).to_list())
    assert rows["value"].to_list() == [0, 0]


def test_one_with_no_settlement_is_priced_on_the_curves():
    row = MARKET.valued([held("DOLF23")]).row(0, named=True)
    forward = 5000 * ((1 + RATE) / (1 + DOLLAR_RATE)) ** years(TODAY, dt.date(2023, 1, 2))
    assert (row["mark"], row["status"]) == (pytest.approx(forward), "carried_price")


def test_a_dollar_future_is_long_the_nominal_rate_and_short_the_dollar_rate():
    book = MARKET.book([held("DOLF24")])
    notional, term = book.positions.select("gross_value", "years").row(0)
    assert dict(book.key_rates.group_by("curve").agg(pl.col("dv01").sum()).rows()) == pytest.approx(
        {"nominal": notional * term / 1.1e4, "dollar": -notional * term / 1.03e4}
    )


def test_a_dol_is_a_ddi_less_a_di1():
    notional = MARKET.valued([held("DOLF24")])["gross_value"].item()
    legs = [held("DDIF24"), held("DI1F24")]
    ddi, di1 = MARKET.valued(legs)["gross_value"]
    hedged = [held("DOLF24"), held("DDIF24", -notional / ddi), held("DI1F24", notional / di1)]
    assert abs(MARKET.var(hedged)["var"]) < 0.01 * MARKET.var([held("DOLF24")])["var"]


def test_a_dollar_hedge_offsets_a_dollar_fund():
    fund = by_value("FUNDO CAMBIAL", 250_000, proxy="PTAX")
    alone = MARKET.var([fund])["var"]
    assert alone == pytest.approx(250_000 * 2.33 * 0.3 / 252**0.5, rel=0.3)
    assert MARKET.var([fund, held("DOLQ22", -1)])["var"] < 0.03 * alone


def test_a_commodity_moves_as_its_own_settlements_did():
    row = MARKET.var([held("BGIV22")])
    assert row["var"] == pytest.approx(330 * _CATTLE[-2] * 2.33 * 0.01, rel=0.3)
    assert row["pnl"] == pytest.approx(330 * (_CATTLE[-1] - _CATTLE[-2]))


def test_what_cannot_be_valued_says_why():
    rows = MARKET.valued([held("CCMU22"), held("DAPK25"), held("DOLQ22C005500")])
    assert rows["status"].to_list() == ["no_price", "no_price", "unsupported"]


def test_a_proxy_lends_its_return_times_beta():
    fund, index = by_value("FUNDO", 100_000, proxy="IBOV", beta=0.8), held("IBOV", 0.8)
    book = MARKET.book([fund])
    assert book.positions.select("value", "cash_delta", "pnl").row(0) == pytest.approx(
        (100_000, 80_000, 800)
    )
    assert stress_grid(book).filter(spot_shock=-0.1)["pnl"].to_list() == pytest.approx([-8000] * 2)
    assert MARKET.var([fund])["var"] == pytest.approx(MARKET.var([index])["var"])


def test_cash_earns_the_cdi_only_if_told_to():
    earning = [held("CAIXA", 1000, proxy="CDI"), by_value("CDB", 1000, proxy="CDI", beta=1.1)]
    assert MARKET.valued(earning)["pnl"].to_list() == pytest.approx(
        [1000 * CDI_DAY, 1100 * CDI_DAY]
    )
    assert MARKET.valued([held("CAIXA", 1000)])["pnl"].item() == 0


@pytest.mark.parametrize("proxy", [None, "XXXX3"])
def test_with_no_usable_proxy_it_counts_in_net_assets_and_is_named(proxy):
    holdings = [held("AAAA3", 1000), by_value("DEBENTURE", 30_000, proxy=proxy)]
    rows, found = MARKET.valued(holdings), MARKET.var(holdings)
    assert rows["net_assets"].to_list() == pytest.approx([50_000] * 2)
    assert "the risk of 30,000 is not measured" in notices(rows)[0]
    assert found["var"] == MARKET.var(holdings[:1])["var"]
    assert "risk_not_measured" in found["caveats"]


def test_stated_net_assets_overrule_the_holdings_and_a_debt_has_none():
    stated = MARKET.valued([held("AAAA3", 1000, net_assets=1e6)])
    assert stated.select("net_assets", "net_assets_source").row(0) == (1e6, "stated")
    assert MARKET.valued([held("AAAA3", -1000)])["net_assets"].item() is None


def test_the_ipca_index_is_no_proxy():
    closes = snapshots.market_data([]).closes
    market = FundMarket(closes=closes.with_columns(pl.col("ticker").replace("AAAA3", "IPCA")))
    rows = market.valued([by_value("DEBENTURE", 30_000, proxy="IPCA")])
    assert rows.select("status", "value").row(0) == ("risk_not_measured", 30_000)


def test_a_bdrs_options_and_what_follows_it_are_exposed_to_the_dollar(monkeypatch):
    data, renamed = snapshots.market_data([]), {"AAAA3": "AAPL34"}
    data = data._replace(
        closes=data.closes.with_columns(pl.col("ticker").replace(renamed)),
        garch_vols=data.garch_vols.with_columns(pl.col("underlying").replace(renamed)),
        terms=data.terms.with_columns(pl.col("underlying").replace(renamed)),
    )
    monkeypatch.setattr(snapshots, "market_data", lambda *_: data)
    covered = snapshots.valued({"AAPL34": 100, "AAAAH20": -100})
    assert covered["dollar_exposure"].to_list() == pytest.approx(covered["cash_delta"].to_list())
    assert 0 < covered["dollar_exposure"].sum() < 1200
    funds = [by_value("A", 1000, proxy="AAPL34", beta=0.5), by_value("B", 1000, proxy="IBOV")]
    assert FundMarket().valued(funds)["dollar_exposure"].to_list() == [500, 0]
