import datetime as dt

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

from gregas.quant.markets import B3, US
from gregas.quant.var.revaluation import Options, full_revaluation_var
from tests.support.var_methods import chain, random_chain


@pytest.mark.parametrize(
    ("kind", "side", "direction"),
    [("call", 1, -1), ("call", -1, 1), ("put", 1, 1), ("put", -1, -1)],
)
def test_loss_is_that_of_quantlib_at_the_adverse_move(kind, side, direction):
    options = Options.of(chain(33, 0.34, kind), B3)
    moved = 32 * (1 + direction * 2.3263478740 * 0.5 / 252**0.5)
    discount = 1.1 ** (-10 / 252)
    quantlib_kind = ql.Option.Call if kind == "call" else ql.Option.Put
    value = ql.blackFormula(quantlib_kind, 33, moved / discount, 0.34 * (10 / 252) ** 0.5, discount)
    var = full_revaluation_var(options, np.array([0.5]), 0.99, side)
    assert var == pytest.approx(side * (options.price - value), abs=1e-9)


@pytest.mark.parametrize("side", [1, -1])
def test_var_is_bounded_and_rises_with_confidence(side):
    options = Options.of(random_chain(1), B3)
    move_vol = np.where(np.arange(options.vol.size) % 9, options.vol, 20.0)  # past a zero spot
    var = np.array([full_revaluation_var(options, move_vol, c, side) for c in (0.9, 0.95, 0.999)])
    assert (var >= 0).all()
    assert (np.diff(var, axis=0) >= -1e-12).all()
    assert side < 0 or (var <= options.price).all()


def test_a_missing_volatility_gives_no_var():
    options = Options.of(chain(33, 0.34), B3)
    assert np.isnan(full_revaluation_var(options, np.array([np.nan]), 0.99, 1)).all()


def test_time_left_follows_the_market_and_stops_at_expiry():
    friday = chain([30, 30], 0.3, date=dt.date(2022, 2, 4)).with_columns(
        expiry=pl.Series([dt.date(2022, 2, 7), dt.date(2022, 2, 18)])
    )
    assert Options.of(friday, US).years_left == pytest.approx([0, 11 / 365])
    assert Options.of(friday, B3).years_left == pytest.approx([0, 9 / 252])
    assert Options.of(friday, B3, sessions=4).years_left == pytest.approx([0, 6 / 252])
