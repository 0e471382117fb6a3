"""Limits, days to liquidate and the cost of closing, on a synthetic market."""

from dataclasses import replace

import polars as pl
import pytest

from gregas.quant.mandate import SENSITIVITIES, Limit, LiquidityRules, Mandate, read_scenario
from gregas.quant.measures import MEASURES
from gregas.quant.portfolio.trading import with_trading
from tests.support.fund_market import FundMarket, by_value
from tests.support.snapshots import DAYS, EXPIRY, book_of, market_data

approx = pytest.approx
MEASURE = {each.name: each.shown for each in MEASURES}
RECENT = DAYS[-2::-1].tolist()  # from today backwards
FALLS = tuple(read_scenario(f"fall {it}", {"AAAA3": f"-{it}%"}) for it in (10, 30))


def checked(book, measure, bound, liquidity=LiquidityRules(), **terms):  # noqa: B008
    mandate = Mandate((*FALLS, *SENSITIVITIES), (Limit("it", measure, bound, **terms),), liquidity)
    return MEASURE["limits"](replace(book, mandate=mandate)).row(0, named=True)


def traded(held, rows, events=None):
    """The book, given rows of sessions back, ticker, volume, bid and ask."""
    schema = {"date": pl.Date, "ticker": pl.String, "expiry": pl.Date}
    schema |= dict.fromkeys(("volume", "bid", "ask"), pl.Float64)
    rows = [(RECENT[lag], it, None if it == "AAAA3" else EXPIRY, *rest) for lag, it, *rest in rows]
    data = market_data(held)._replace(trading=pl.DataFrame(rows, schema, orient="row"))
    data, book = (
        data if events is None else data._replace(events=events(data.events)),
        book_of(held),
    )
    return replace(book, positions=with_trading(book.positions.drop("daily_volume"), data, 0.01))


@pytest.fixture(scope="module")
def shares():
    return book_of({"AAAA3": 100, "CAIXA": 2000})


@pytest.mark.parametrize(
    ("bound", "status", "is_breached"),
    [
        (1999, "breached", True),
        (2000, "warning", False),
        (2300, "ok", False),
        (0, "breached", True),
    ],
)
def test_use_and_headroom(shares, bound, status, is_breached):
    row = checked(shares, "delta", bound)
    assert (row["status"], row["is_breached"]) == (status, is_breached)
    assert (row["headroom"], row["share"]) == (approx(bound - 2000, abs=1e-9), approx(0.5))
    assert row["utilisation"] == (approx(2000 / bound) if bound else None)


def test_a_share_of_net_assets_is_money_and_needs_positive_ones(shares):
    row = checked(shares, "var", 0.02, is_share=True, confidence=0.99)
    var = shares.forecasts.portfolios.filter(method="calibrated", confidence=0.99)["var"].item()
    assert (row["amount"], row["bound"], row["is_breached"]) == (var, approx(80), var > 80)
    row = checked(book_of({"AAAA3": -100}), "delta", 0.5, is_share=True)
    assert (row["amount"], row["status"], row["is_breached"]) == (approx(2000), "unknown", None)


def test_a_scenario_limit_takes_the_one_named_or_else_the_worst(shares):
    assert checked(shares, "scenario", 1e3, scenario="fall 10")["amount"] == approx(200)
    row = checked(shares, "scenario", 1e3)
    assert (row["amount"], row["subject"]) == (approx(600), "fall 30")


def test_concentration_nets_an_underlying_and_keeps_holdings_by_value_apart():
    book = book_of({"AAAA3": 100, "AAAAH20": -100, "WINQ22": -1, "CAIXA": 1e6})
    assert checked(book, "concentration", 1)["subject"] == "IBOV"
    net = book.positions.filter(underlying="AAAA3")["cash_delta"].sum()
    assert checked(book, "concentration", 1, exclude=("IB*",))["amount"] == approx(net)
    deposits = [by_value(f"CDB {size}", size, proxy="CDI") for size in (300, 500)]
    row = checked(FundMarket().book(deposits), "concentration", 600)
    assert (row["subject"], row["amount"], row["status"]) == ("CDB 500", 500, "ok")


@pytest.mark.parametrize("measure", ["var", "scenario", "delta", "dv01", "concentration"])
def test_a_partial_figure_can_breach_but_never_pass(measure):
    book = book_of({"AAAA3": 100, "DI1F25": 1, "TYPO3": 7})
    terms = {"confidence": 0.99} if measure == "var" else {}
    row = checked(book, measure, 1e9, **terms)
    assert (row["status"], row["is_breached"], row["left_out"]) == ("partial", None, "TYPO3 (7)")
    assert checked(book, measure, 1, **terms)["is_breached"]


def test_days_to_liquidate_count_idle_sessions_and_only_the_last_month():
    rows = [(lag, "AAAA3", 420, None, None) for lag in (0, 5, 20, 21, 40)]
    book = traded({"AAAA3": -120}, rows)
    row = MEASURE["liquidity"](book).row(0, named=True)
    assert (row["daily_volume"], row["days_to_liquidate"]) == (approx(60), approx(10))
    assert checked(book, "days_to_liquidate", 5, LiquidityRules(0.5))["amount"] == approx(4)


def test_a_session_of_unknown_volume_is_not_one_of_none():
    rows = [(lag, "AAAA3", 500 if lag in (0, 2) else None, None, None) for lag in range(30)]
    assert traded({"AAAA3": 1}, rows).positions["daily_volume"].item() == 500


def test_an_unknown_volume_never_passes_and_what_does_not_trade_breaches():
    book = traded({"AAAA3": 1, "DI1F25": 2}, [(0, "AAAA3", 500, None, None)])
    row = checked(book, "days_to_liquidate", 5)
    assert (row["status"], row["left_out"]) == ("partial", "DI1F25 (2)")
    stated = LiquidityRules(stated_days=(("*", 9), ("DI1*", 1), ("AAAA3", 0)))
    row = checked(book, "days_to_liquidate", 5, stated)
    assert (row["status"], row["amount"]) == ("ok", 1)
    row = checked(traded({"AAAA3": 1}, [(30, "AAAA3", 500, None, None)]), "days_to_liquidate", 5)
    assert (row["status"], row["amount"], row["subject"]) == ("breached", None, "AAAA3")


def test_one_junk_closing_quote_does_not_set_the_cost_of_closing():
    usual = [(lag, "AAAA3", 9, 19.97, 20.03) for lag in range(1, 9)]
    usual += [(lag, "AAAAH20", 9, 0.99, 1.03) for lag in range(1, 9)]
    junk = [(0, "AAAA3", 9, 15.0, 25.0), (0, "AAAAH20", 9, 0.1, 3.0)]
    costs = traded({"AAAA3": 100, "AAAAH20": -1000}, usual + junk).positions["closing_cost"]
    assert costs.to_list() == approx([3, 20])
