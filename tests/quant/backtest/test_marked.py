"""Marked outcomes on flat synthetic surfaces, against a pricer that shares no code with ours."""

import datetime as dt

import polars as pl
import pytest

from gregas.quant.backtest.marked import with_marked_pnl
from gregas.quant.markets import B3, US
from tests.support.portfolios import RATE, bs, years

DAY, NEXT, EXPIRY = dt.date(2022, 2, 3), dt.date(2022, 2, 4), dt.date(2022, 3, 18)
MARK = bs("call", 30, 30, years(DAY, EXPIRY), 0.3)
LEFT = years(NEXT, EXPIRY)


def outcome(spot, amount=0.0, factor=1.0, market=B3, jump="ok", surface_day=NEXT, **terms):
    option = {"date": DAY, "underlying": "A", "expiry": EXPIRY, "type": "call", "style": "european"}
    option |= {"strike": 30.0, "price": MARK, "mark": MARK, "pnl_status": "no_quote"} | terms
    left = float(market.years(NEXT, EXPIRY))
    growth = (1 + RATE) ** left
    surface = {"date": surface_day, "underlying": "A", "expiry": EXPIRY, "status": "ok"}
    surface |= {"years": left, "spot": spot, "forward": spot * growth, "discount": 1 / growth}
    surface |= {"ssvi_theta": 0.3**2 * left, "ssvi_rho": 0.0, "ssvi_psi": 0.0}
    rows = with_marked_pnl(
        pl.DataFrame([option]),
        pl.DataFrame([surface]),
        pl.DataFrame([{"date": NEXT, "ticker": "A", "return_status": jump}]),
        pl.DataFrame([{"underlying": "A", "ex_date": NEXT, "amount": amount, "factor": factor}]),
        market,
    )
    return rows.select("status", "marked_pnl").row(0)


def ok(pnl):
    return ("ok", pytest.approx(pnl))


def test_an_option_priced_at_its_mark_gains_what_the_mark_does():
    assert outcome(31.0) == ok(bs("call", 31, 30, LEFT, 0.3) - MARK)


def test_the_surfaces_misfit_is_no_loss_and_no_loss_exceeds_the_price():
    decay = bs("call", 30, 30, LEFT, 0.3) / MARK - 1
    assert outcome(30.0, price=1.5 * MARK) == ok(1.5 * MARK * decay)
    assert outcome(10.0, price=MARK / 2) == ok(-MARK / 2)


def test_a_mark_of_next_to_nothing_does_not_multiply_the_price():
    later = bs("call", 33, 50, LEFT, 0.3)
    for mark in (0.0, 1e-15):
        assert outcome(33.0, strike=50.0, price=0.01, mark=mark) == ok(2 * later)


def test_a_split_changes_nothing():
    assert outcome(15.5, factor=2.0) == ok(outcome(31.0)[1])


def test_a_dividend_lowers_the_strike_on_b3_only():
    assert outcome(24.0, amount=6.0) == ok(bs("call", 24, 24, LEFT, 0.3) - MARK)
    assert outcome(12.0, amount=6.0, factor=2.0) == ok(bs("call", 24, 24, LEFT, 0.3) - MARK)
    assert outcome(24.0, amount=6.0, market=US) == outcome(24.0, market=US)


def test_on_the_last_day_the_outcome_is_the_payoff():
    assert outcome(31.0, expiry=NEXT, price=0.25, mark=0.2) == ok(0.75)


def test_an_outcome_that_cannot_be_marked_says_why():
    assert outcome(15.0, jump="possible_split") == ("possible_split", None)
    assert outcome(15.0, jump="unknown_split") == ("possible_split", None)
    assert outcome(24.0, jump="unknown_event") == ("unknown_event", None)
    assert outcome(24.0, amount=6.0, strike=5.0) == ("no_strike", None)
    assert outcome(30.0, surface_day=DAY) == ("no_surface", None)
    assert outcome(30.0, mark=None) == ("no_surface", None)
    assert outcome(30.0, pnl_status="pending") == ("pending", None)
