"""Payoffs against textbook formulas, and hedges against `client.risk`."""

import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.quant.markets import B3
from gregas.quant.measures.payoff import payoff
from gregas.quant.surface.surface import smiles_of
from gregas.tasks.errors import GregasError
from tests.support.portfolios import bs, years

approx = pytest.approx
LOW_CALL, CALL, HIGH_CALL, PUT, LATER_CALL = "AAAAC3", "AAAAC4", "AAAAC5", "AAAAO4", "AAAAD4"


@pytest.fixture(scope="module")
def chain(client):
    return client.chain("AAAA3").rows_by_key("ticker", named=True, unique=True)


def test_a_covered_call(client, chain):
    spot, strike, premium = (chain[HIGH_CALL][each] for each in ("spot", "strike", "mark"))
    found = client.payoff({"AAAA3": 100, HIGH_CALL: -100})
    assert found.expiry == chain[HIGH_CALL]["expiry"]
    assert found.break_evens == approx([spot - premium])
    assert found.largest_loss == approx(100 * (spot - premium))
    assert found.largest_gain == approx(100 * (strike - spot + premium))
    expected = 100 * (np.minimum(found.curve["price"].to_numpy(), strike) - spot + premium)
    assert found.curve["at_expiry"].to_list() == approx(expected)
    assert found.curve.filter(price=spot)["today"].item() == approx(0, abs=1e-8)


def test_a_short_straddle_has_two_break_evens_and_no_limit(client, chain):
    strike, premium = chain[CALL]["strike"], chain[CALL]["mark"] + chain[PUT]["mark"]
    found = client.payoff({CALL: -10, PUT: -10})
    assert found.break_evens == approx([strike - premium, strike + premium])
    assert (found.largest_loss, found.largest_gain) == (math.inf, approx(10 * premium))


def test_a_spread_is_bounded_on_both_sides(client, chain):
    low, high = chain[LOW_CALL], chain[HIGH_CALL]
    cost = low["mark"] - high["mark"]
    found = client.payoff({LOW_CALL: 1, HIGH_CALL: -1})
    assert found.largest_loss == approx(cost)
    assert found.largest_gain == approx(high["strike"] - low["strike"] - cost)


def test_a_later_option_keeps_its_time_value(client, chain):
    near, far = chain[CALL], chain[LATER_CALL]
    found = client.payoff({CALL: -1, LATER_CALL: 1})
    held = client.risk({LATER_CALL: 1}, with_history=False).positions.row(0, named=True)
    left = years(near["expiry"], far["expiry"])
    prepaid = near["strike"] * math.exp(-held["dividend_yield"] * left)
    # Its strike's volatility moves a little as the forward runs down along the smile.
    low, high = (
        bs("call", prepaid, far["strike"], left, far["mark_vol"] + it) for it in (-1e-3, 1e-3)
    )
    at_strike = found.curve.filter(price=near["strike"])["at_expiry"].item()
    assert low < at_strike + far["mark"] - near["mark"] < high
    assert len(found.break_evens) == 2


@pytest.mark.parametrize("style", ["european", "american"])
@pytest.mark.parametrize("carry", [0.999, 1.001])
def test_a_bought_calendar_loses_its_cost_whatever_the_yield(client, style, carry):
    held = client.risk({CALL: -1, LATER_CALL: 1}, with_history=False).positions
    forward = carry * pl.col("spot") / pl.col("discount")
    held = held.with_columns(style=pl.lit(style), forward=forward)
    near, far = smiles_of(held.sort("expiry")).price(True, held["strike"], style == "american")
    found = payoff(held, "AAAA3", B3)
    assert found.largest_loss == approx(far - near)
    assert found.largest_gain == approx(found.curve["at_expiry"].max())


def test_a_payoff_names_what_it_leaves_out(client):
    with pytest.raises(GregasError, match="one of the book's: AAAA3, BBBB4"):
        client.payoff(portfolio="fund")
    with pytest.raises(GregasError, match="Give as `portfolio`"):
        client.payoff(underlying="BBBB4")
    found = client.payoff(portfolio="fund", underlying="bbbb4")
    assert (found.expiry, found.largest_gain) == (None, math.inf)
    assert found.break_evens == approx([found.spot])
    assert set(found.left_out) == {"AAAA3", "AAAAC4", "DI1F23"}


def test_each_hedge_has_the_var_that_adding_it_gives(client):
    trade = {"AAAA3": 500}
    hedges = client.hedges(portfolio="fund", add=trade)
    assert hedges["var"].is_sorted()
    assert (hedges["var"] < hedges["var_before"]).all()
    assert (hedges.filter(pl.col("strike").is_not_null())["quantity"] > 0).all()
    for row in hedges.unique("type", keep="first", maintain_order=True).to_dicts():
        both = trade | {row["ticker"]: trade.get(row["ticker"], 0) + row["quantity"]}
        risk = client.risk(portfolio="fund", add=both, with_history=False)
        expected = risk.var.filter(method="calibrated", confidence=0.95)["var"].item()
        assert row["var"] == approx(expected)


def test_the_best_hedge_of_a_share_is_to_sell_it(client):
    best = client.hedges({"BBBB4": 4000}).row(0, named=True)
    assert (best["ticker"], best["quantity"], best["cut_share"]) == ("BBBB4", -4000, 1)
    with pytest.raises(GregasError, match=r"confidence is 0\.5, not one of 0\.9, 0\.95"):
        client.hedges({"BBBB4": 4000}, confidence=0.5)


@pytest.mark.parametrize("trades", [{"AAAAC4": 1000, "BBBBO3": 500}, {"BBBB4": -1000}])
def test_trades_give_the_figures_of_the_book_that_they_make(client, trades):
    held = {"AAAA3": 3000, "AAAAC4": -3000, "BBBB4": 1000, "DI1F23": 2}
    whole = {ticker: held.get(ticker, 0) + trades.get(ticker, 0) for ticker in held | trades}
    traded = client.risk(held, add=trades, with_history=False)
    expected = client.risk(whole, with_history=False)
    for name in ("positions", "var", "stress"):
        # A trade is paid for, so it leaves the net assets as they were.
        frames = (getattr(it, name).drop("net_assets", strict=False) for it in (traded, expected))
        assert_frame_equal(*frames)
