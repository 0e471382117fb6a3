"""Every measure on a synthetic market, with no warehouse."""

import numpy as np
import polars as pl
import pytest

from gregas.quant.measures import MEASURES, Book
from tests.support.snapshots import PAST, PRICES, RULES, TODAY, WINDOW, book_of, valued

approx = pytest.approx
MIXED = {"AAAA3": 100, "AAAAH20": -100, "WINQ22": -1, "DI1F25": 2, "CAIXA": 50}
VARIANT = ["method", "vol_source", "confidence"]


def measured(book):
    return {each.name: each.shown(book) for each in MEASURES}


@pytest.fixture(scope="module")
def mixed():
    return measured(book_of(MIXED))


def test_a_share_loses_what_its_past_returns_say():
    found = measured(book_of({"AAAA3": 100}))
    returns = PRICES.filter(pl.col("date") <= TODAY, ticker="AAAA3")["log_return"]
    losses = -2000 * np.expm1(np.sort(returns.tail(WINDOW).to_numpy()))
    historical = found["var"].filter(method="filtered_historical")
    assert historical["var"].to_list() == approx([losses[11], losses[1]])
    assert historical["expected_shortfall"][1] == approx(losses[:2].mean())
    assert found["stress"]["pnl"].to_list() == approx(list(2000 * found["stress"]["spot_shock"]))
    worst = found["historical_stress"].filter(span="day", rank=1)["pnl"].item()
    assert worst == approx(2000 * np.expm1(returns.min()))


def test_parts_add_up(mixed):
    parts = mixed["contributions"].group_by(VARIANT).agg(pl.col("var").sum()).sort(VARIANT)
    assert parts["var"].to_list() == approx(mixed["var"].sort(VARIANT)["var"].to_list())
    assert mixed["var"]["var"].min() > 0
    for name in ("value", "cash_delta", "dv01"):
        total = mixed["values"][name].item()
        assert mixed["greeks"][name].sum() == approx(total) == mixed["positions"][name].sum()
    assert mixed["dv01"]["dv01"].sum() == approx(mixed["values"]["dv01"].item())


def test_the_rate_stress_agrees_with_dv01(mixed):
    down, up = mixed["rate_stress"].filter(shape="parallel")["pnl"]
    assert (up - down) / 200 == approx(mixed["values"]["dv01"].item(), rel=1e-3)


def test_a_conversion_gains_nothing_from_spot_or_volatility():
    found = measured(book_of({"AAAA3": 100, "AAAAH20": -100, "AAAAT20": 100}))
    assert found["stress"]["pnl"].to_numpy() == approx(0, abs=1e-9)


def test_an_unvalued_holding_is_named_and_changes_no_figure(mixed):
    found = measured(book_of(MIXED | {"NOPE3": 7}))
    assert found["var"]["unvalued"].unique().to_list() == ["NOPE3 (7)"]
    assert found["values"]["is_partial"].item()
    for name, column in (("var", "var"), ("stress", "pnl"), ("values", "value")):
        assert found[name][column].to_list() == approx(mixed[name][column].to_list())


@pytest.mark.parametrize("held", [{"CAIXA": 1}, {"NOPE3": 1}, {"CAIXA": 0}], ids=str)
def test_a_book_with_nothing_at_risk_has_the_same_tables(mixed, held):
    found = measured(book_of(held))
    assert {name: rows.schema for name, rows in found.items()} == {
        name: rows.schema for name, rows in mixed.items()
    }


def test_what_another_book_built_changes_nothing(mixed):
    histories = {}
    measured(Book(valued({"AAAAT20": 5, "DI1F24": 1}), PAST, RULES, histories))
    built = dict(histories)
    found = measured(Book(valued(MIXED), PAST, RULES, histories))
    assert histories == built
    assert [name for name in mixed if not found[name].equals(mixed[name])] == []
