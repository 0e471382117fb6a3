"""Named scenarios, on a synthetic market."""

import datetime as dt
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from gregas.quant.mandate import CRISES, Mandate, read_scenario
from gregas.quant.measures.scenarios import named_scenarios
from gregas.quant.measures.stress import rate_stress, stress_grid
from tests.support.fund_market import FundMarket, by_value
from tests.support.portfolios import RATE, years
from tests.support.snapshots import DAYS, PAST, PRICES, TODAY, TOMORROW, WINDOW, book_of

approx = pytest.approx
DATES = DAYS.tolist()


def under(book, **stated):
    mandate = Mandate((read_scenario("it", stated),))
    return named_scenarios(replace(book, mandate=mandate)).row(0, named=True)


def returns(ticker):
    return PRICES.filter(pl.col("date") <= TODAY, ticker=ticker)["log_return"].to_numpy()[-WINDOW:]


def test_a_named_share_takes_its_move_and_another_follows_the_index_by_its_beta():
    book = book_of({"AAAA3": 100})
    beta = np.linalg.lstsq(returns("IBOV")[:, None], returns("AAAA3"))[0][0]
    row = under(book, AAAA3="-20%", IBOV="-8%")
    assert (row["pnl"], row["share"], row["status"]) == (approx(-400), approx(-0.2), "ok")
    assert under(book, IBOV="-8%")["pnl"] == approx(-0.08 * beta * 2000)
    assert under(book, USD="+10%", DI="+150bp")["pnl"] == 0
    assert under(book, AAAA3="-100%")["pnl"] == approx(-2000)


def test_stated_moves_agree_with_the_stress_grid_and_the_rate_stress():
    book = book_of({"AAAA3": 100, "AAAAH20": -100, "WINQ22": -1, "DI1F25": 2, "CAIXA": 50})
    grid = stress_grid(book).filter(spot_shock=-0.1, vol_shock=0.05)["pnl"].item()
    assert under(book, AAAA3="-10%", IBOV="-10%", VOL="+5pt")["pnl"] == approx(grid)
    parallel = rate_stress(book).filter(shape="parallel", rate_shock=0.01)["pnl"].item()
    assert under(book, DI="+100bp")["pnl"] == approx(parallel)


def test_a_di1_falls_as_its_rate_says_and_ignores_the_real_curve():
    book, term = book_of({"DI1F25": 1}), years(TODAY, dt.date(2025, 1, 2))
    expected = 1e5 * ((1 + RATE + 0.015) ** -term - (1 + RATE) ** -term)
    assert under(book, DI="+150bp")["pnl"] == approx(expected)
    assert under(book, REAL="+150bp", CUPOM="+100bp")["pnl"] == approx(0)


def test_holdings_by_value_follow_their_proxies_and_one_with_none_makes_it_partial():
    held = [by_value("FIA", 1000, proxy="IBOV", beta=0.5), by_value("FX", 300, proxy="PTAX")]
    row = under(FundMarket().book(held), IBOV="-10%", USD="+20%")
    assert (row["pnl"], row["status"]) == (approx(-50 + 60), "ok")
    row = under(FundMarket().book([*held, by_value("CDB", 5)]), IBOV="-10%")
    assert (row["pnl"], row["status"], row["is_partial"]) == (approx(-50), "partial", True)


def test_a_past_span_has_the_moves_of_its_first_to_its_last_session():
    closes = PRICES.filter(ticker="AAAA3")["close"]
    book = book_of({"AAAA3": 100})
    assert under(book, date=DATES[20])["pnl"] == approx(2000 * (closes[20] / closes[19] - 1))
    span = under(book, **{"from": DATES[20], "to": DATES[30]})
    assert span["pnl"] == approx(2000 * (closes[30] / closes[19] - 1))


@pytest.mark.parametrize("day", [dt.date(2008, 10, 6), dt.date(2022, 6, 25), TOMORROW])
def test_a_day_with_no_data_no_session_or_still_to_come_has_no_figure(day):
    row = under(book_of({"AAAA3": 100, "AAAAH20": -100}), date=day)
    assert (row["pnl"], row["status"]) == (None, "no_history")


def test_a_past_day_that_lacks_a_factor_says_so():
    book = book_of({"AAAA3": 100, "DI1F25": 1})
    late = PAST._replace(vertices=PAST.vertices.filter(pl.col("date") > DATES[40]))
    assert under(book, date=DATES[20])["status"] == "ok"
    assert under(replace(book, past=late, histories={}), date=DATES[20])["status"] == "partial"
    young = PAST._replace(
        returns=PRICES.filter((pl.col("date") > DATES[40]) | (pl.col("ticker") != "AAAA3"))
    )
    row = under(replace(book, past=young, histories={}), date=DATES[20])
    assert row["caveats"] == "borrowed_from_index"


def test_a_shipped_crisis_is_there_only_where_the_warehouse_has_it():
    known = CRISES[0]._replace(name="known", first=DATES[20], last=DATES[30])
    book = replace(book_of({"AAAA3": 100}), mandate=Mandate((*CRISES, known)))
    assert named_scenarios(book)["scenario"].to_list() == ["known"]


def test_cash_loses_nothing_and_an_unknown_holding_makes_the_figure_partial():
    assert under(book_of({"CAIXA": 100}), IBOV="-8%")["pnl"] == 0
    row = under(book_of({"AAAA3": 100, "TYPO3": 5}), AAAA3="-10%")
    assert (row["pnl"], row["status"]) == (approx(-200), "partial")
