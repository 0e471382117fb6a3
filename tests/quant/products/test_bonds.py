"""Bonds on a synthetic market, whose curve is flat and whose spreads wander a little."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.bonds import Payments, quotations
from gregas.quant.factors.curves import is_spread
from gregas.quant.markets import B3
from gregas.quant.measures.key_rates import dv01_by_vertex
from gregas.quant.measures.var import IS_EXCEPTION, forecast_risk
from gregas.quant.portfolio.notices import notices
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.shocks import Move, Shocks
from tests.support.fund_market import FundMarket, by_value
from tests.support.portfolios import years
from tests.support.snapshots import DAYS, TODAY, TOMORROW, VERTICES

D = dt.date
LTN, NTN_F, NTN_B, LFT = D(2025, 1, 1), D(2027, 1, 1), D(2030, 8, 15), D(2026, 3, 1)
MATURING, SPREAD_MOVE = D(2022, 4, 1), 0.0001
_RANDOM = np.random.default_rng(3)
_DI = VERTICES.filter(curve="DI1", business_days=1)["rate"].to_numpy()


def _quotes(kind, expiry, level, daily_move, vna=100.0):
    rates = level + _RANDOM.normal(0, daily_move, DAYS.size).cumsum()
    prices = quotations([kind] * DAYS.size, DAYS, [expiry] * DAYS.size, rates) * vna / 100
    rows = {"date": DAYS, "ticker": kind, "expiry": expiry, "rate": rates, "price": prices}
    return pl.DataFrame(rows).filter(pl.col("date") < expiry)


VNA = 4000 * 1.05 ** (np.arange(DAYS.size) / 252)
BONDS = pl.concat(
    [
        _quotes("LTN", LTN, _DI + 0.002, SPREAD_MOVE),
        _quotes("NTN-F", NTN_F, _DI, SPREAD_MOVE),
        _quotes("NTN-B", NTN_B, 0.055, 0.0005, VNA),
        _quotes("LFT", LFT, 0.001, 0.00001, 11_000 * 1.1 ** (np.arange(DAYS.size) / 252)),
    ]
)
MARKET = FundMarket(BONDS)


def bond(kind, expiry, quantity=1.0, **stated):
    return {"ticker": kind, "expiry": expiry, "quantity": quantity} | stated


def price_on(date, kind):
    return BONDS.filter(date=date, ticker=kind)["price"].item()


def test_quotations_are_anbimas_of_2022_08_15():
    kinds, maturities = ["LTN", "NTN-F"], [D(2026, 1, 1), D(2033, 1, 1)]
    found = quotations(kinds, [D(2022, 8, 15)] * 2, maturities, [0.115929, 0.119467])
    assert found.tolist() == pytest.approx([690.14929, 903.489642], abs=2e-6)


def test_a_coupon_due_on_the_date_is_no_longer_owed():
    owed = Payments.of(["NTN-B"] * 2, [D(2022, 8, 12), D(2022, 8, 15)], [D(2023, 8, 15)] * 2)
    assert owed.total(owed.amounts).tolist() == pytest.approx([108.868903, 105.912602])


@pytest.mark.parametrize(
    ("kind", "expiry"), BONDS.select("ticker", "expiry").unique().sort("ticker").rows()
)
def test_it_is_marked_at_its_price_and_gains_its_change(kind, expiry):
    row = MARKET.valued([bond(kind, expiry, 10)]).row(0, named=True)
    assert (row["status"], row["pnl_status"], row["type"]) == ("ok", "ok", "bond")
    assert row["value"] == pytest.approx(10 * price_on(TODAY, kind))
    assert row["pnl"] == pytest.approx(10 * (price_on(TOMORROW, kind) - price_on(TODAY, kind)))


@pytest.mark.parametrize("ticker", ["LTN 2025-01-01", "LTN 20250101"])
def test_a_trade_or_an_earlier_format_names_its_maturity_in_its_ticker(ticker):
    rows = MARKET.valued([{"ticker": ticker, "quantity": 1.0}])
    assert rows["mark"].item() == price_on(TODAY, "LTN")


@pytest.mark.parametrize(
    ("kind", "expiry", "eve", "coupon"),
    [
        ("NTN-F", NTN_F, D(2021, 12, 30), 48.80885),
        ("NTN-B", NTN_B, D(2022, 2, 14), 0.02956301 * VNA[np.datetime64("2022-02-15") == DAYS][0]),
    ],
)
def test_a_coupon_is_in_the_pnl(kind, expiry, eve, coupon):
    change = price_on(B3.shift(eve, 1).item(), kind) - price_on(eve, kind)
    pnl = MARKET.valued([bond(kind, expiry)], [eve])["pnl"].item()
    assert pnl == pytest.approx(change + coupon, abs=1e-3)


def test_at_maturity_it_gains_its_face_value_and_becomes_cash():
    eve, held = D(2022, 3, 31), [bond("LTN", MATURING, 5, date=D(2022, 3, 2))]
    rows = MARKET.valued(held, [eve, MATURING, TODAY])
    before = rows.filter(date=eve).row(0, named=True)
    assert before["value"] + before["pnl"] == pytest.approx(5000)
    assert rows.filter(date=MATURING)["value"].sum() == 5000
    assert rows.filter(date=TODAY).select("ticker", "value").rows() == [("CAIXA", 5000)]


def test_one_that_had_matured_before_its_row_brings_no_cash():
    rows = MARKET.valued([bond("LTN", MATURING, date=TODAY)])
    assert rows.select("status", "value").rows() == [("already_expired", None)]


def test_a_stale_price_is_carried_on_the_curve_and_says_so():
    last = B3.shift(TODAY, -10).item()
    stale = FundMarket(BONDS.filter(pl.col("date") <= last))
    rows = stale.valued([bond("LTN", LTN), bond("LFT", LFT)])
    rate = dict(zip(DAYS.tolist(), _DI, strict=True))
    spread = (1 + BONDS.filter(date=last, ticker="LTN")["rate"].item()) / (1 + rate[last])
    assert rows.filter(ticker="LTN")["mark"].item() == pytest.approx(
        1000 / ((1 + rate[TODAY]) * spread) ** years(TODAY, LTN)
    )
    assert rows.filter(ticker="LFT")["mark"].item() == pytest.approx(price_on(TODAY, "LFT"), 5e-4)
    assert set(rows["status"]) == {"carried_price"}
    assert set(rows["pnl_status"]) == {"marked_to_model"}
    assert "LFT 2026-03-01, LTN 2025-01-01, so it is carried" in notices(rows)[0]


def test_with_no_prices_only_a_fixed_rate_bond_is_valued():
    rows = FundMarket().valued([bond("LTN", LTN), bond("NTN-B", NTN_B)])
    assert rows["status"].to_list() == ["carried_price", "no_price"]


def test_a_day_depends_on_no_later_price_nor_on_one_too_old_to_carry():
    held = [bond("NTN-B", NTN_B)]
    known = FundMarket(BONDS.filter(pl.col("date") <= TODAY))
    assert known.valued(held)["mark"].item() == MARKET.valued(held)["mark"].item()
    old = FundMarket(BONDS.filter(pl.col("date") < B3.shift(TODAY, -63).item()))
    assert old.valued(held)["status"].item() == "no_price"


def test_the_principal_alone_has_the_vna_and_the_rate_of_the_whole_bond():
    rate = BONDS.filter(date=TODAY, ticker="NTN-B")["rate"].item()
    mark = MARKET.valued([bond("NTN-B PRINCIPAL", NTN_B)])["mark"].item()
    assert mark == pytest.approx(VNA[-2] / (1 + rate) ** years(TODAY, NTN_B), rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "expiry", "curve"), [("NTN-F", NTN_F, "nominal"), ("NTN-B", NTN_B, "real")]
)
def test_dv01_is_spread_over_the_coupons_of_its_own_curve(kind, expiry, curve):
    book = MARKET.book([bond(kind, expiry)])
    rate, mark = book.positions.select("rate", "mark").row(0)
    up, down = quotations([kind] * 2, [TODAY] * 2, [expiry] * 2, [rate + 1e-3, rate - 1e-3])
    by_vertex = book.key_rates
    assert set(by_vertex["curve"]) == {curve}
    assert by_vertex.height >= 6
    assert by_vertex["dv01"].sum() == pytest.approx(mark * (up - down) / (up + down) / 10, 1e-3)
    assert dv01_by_vertex(by_vertex)["dv01"].sum() == pytest.approx(book.positions["dv01"].item())


def test_a_wider_spread_costs_what_as_much_more_yield_does():
    class Wider(Shocks):
        def curve(self, exposure):
            return Move(np.full((1, 1), 0.001 * is_spread(exposure.name)))

    held = [("LFT", LFT), ("LTN", LTN), ("NTN-B", NTN_B), ("NTN-B", D(2055, 5, 15))]
    rows = MARKET.valued([bond(*each) for each in (*held, ("NTN-F", NTN_F))])
    terms, rates = rows["ticker", "date", "expiry"], rows["rate"].to_numpy()
    before, after = (quotations(*terms, (1 + rates) * np.exp(it) - 1) for it in (0.0, 0.001))
    prices = reprice(legs_of(rows, B3, horizon=0), Wider()).prices[0]
    np.testing.assert_allclose(prices / rows["mark"].to_numpy() - 1, after / before - 1, rtol=1e-3)


def test_an_lft_has_no_rate_risk():
    book = MARKET.book([bond("LFT", LFT)])
    assert book.positions["dv01"].item() == 0
    assert book.key_rates.is_empty()


def test_an_ltn_hedged_with_di1_keeps_only_its_spread_risk():
    ltn, term = bond("LTN", LTN, 1000), years(TODAY, LTN)
    value = 1000 * price_on(TODAY, "LTN")
    hedge = {"ticker": "DI1F25", "quantity": -value * 1.1**term / 100_000}
    alone, hedged = (MARKET.var(each)["var"] for each in ([ltn], [ltn, hedge]))
    assert hedged == pytest.approx(2.33 * value * term * SPREAD_MOVE / 1.1, rel=0.3)
    assert alone > 6 * hedged


def test_the_var_counts_interest_only_if_told_to():
    book = MARKET.book([bond("NTN-B", NTN_B, 100)])
    rules = book.rules.risk._replace(counts_interest=True)
    usual, counted = (
        each.portfolios.filter(method="calibrated", confidence=0.99)["var"].item()
        for each in (book.forecasts, forecast_risk(book.positions, book.past, rules))
    )
    interest = book.positions["value"].item() * (1.1 ** (1 / 252) - 1)
    assert usual - counted == pytest.approx(interest, rel=0.02)


def _judged(holdings, dates, counts_interest=False, horizon=1):
    book = MARKET.book(holdings)
    rules = book.rules.risk._replace(
        confidences=(0.95,),
        variants=(("calibrated", "implied"),),
        horizon=horizon,
        counts_interest=counts_interest,
    )
    valued = MARKET.valued(holdings, dates, horizon=horizon)
    rows = forecast_risk(valued, book.past, rules).portfolios
    return rows.with_columns(is_exception=IS_EXCEPTION)


@pytest.mark.parametrize("quantity", [100, -100])
def test_an_lfts_var_is_judged_against_the_cdi_on_either_side(quantity):
    rows = _judged([bond("LFT", LFT, quantity)], DAYS[-61:-1].tolist())
    assert (rows["pnl"] * quantity > 0).all()
    assert (rows["pnl"].abs() > rows["var"]).all()
    assert 1 <= rows["is_exception"].sum() <= 8


@pytest.mark.parametrize("horizon", [1, 21])
def test_the_interest_left_out_is_the_cdi_on_bonds_and_on_what_follows_it(horizon):
    day = B3.shift(TODAY, -30).item()
    held = [bond("LTN", LTN, 10), by_value("REPO", -3000.0, proxy="CDI")]
    held += [by_value("DEBENTURE", 500.0), {"ticker": "CAIXA", "quantity": 700.0}]
    cdi = (1 + _DI[np.datetime64(day) == DAYS][0]) ** years(day, B3.shift(day, horizon).item()) - 1
    usual, counted = (_judged(held, [day], it, horizon).row(0, named=True) for it in (False, True))
    assert usual["interest_left_out"] == pytest.approx((10 * price_on(day, "LTN") - 3000) * cdi)
    assert counted["interest_left_out"] == pytest.approx(-3000 * cdi)
    assert usual["pnl"] == counted["pnl"]


def test_paying_the_cdi_on_a_loan_is_no_exception():
    row = _judged([by_value("REPO", -1e6, proxy="CDI")], [TODAY]).row(0, named=True)
    assert (row["pnl"] < -300, row["var"], row["is_exception"]) == (True, 0, False)


def test_a_bond_paid_after_its_last_close_earns_only_interest_on_its_last_day():
    row = _judged([bond("LTN", D(2022, 1, 1), -100)], [D(2021, 12, 29)]).row(0, named=True)
    assert row["interest_left_out"] == pytest.approx(row["pnl"], rel=0.03)
