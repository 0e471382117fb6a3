"""A curve or a currency whose history starts inside the window. The market is synthetic."""

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors import MarketHistory
from gregas.quant.markets import B3
from gregas.quant.measures.var import forecast_risk
from gregas.quant.shocks import Exposure
from gregas.quant.shocks.rescaled import Scenarios
from tests.support.snapshots import DAYS, PAST, RULES, TODAY, WINDOW, valued


def has_begun(sessions):
    return pl.col("date") >= B3.shift(TODAY, -sessions).item()


def test_the_var_of_a_di1_has_no_step_as_its_calm_curve_s_history_grows():
    held, figures = valued({"DI1F25": 100}), []
    today = PAST.vertices.filter(curve="DI1", date=TODAY)["rate"][0]
    calm = PAST.vertices.with_columns(rate=today + (pl.col("rate") - today) / 3)
    for sessions in (0, 1, 19, 20, 21):
        past = PAST._replace(vertices=calm.filter(has_begun(sessions)))
        rows = forecast_risk(held, past, RULES.risk).portfolios
        day = rows.filter(method="calibrated", confidence=0.99).row(0, named=True)
        assert day["caveats"].endswith("rate_changes_imputed")
        figures.append(day["var"])
    assert max(figures) < 1.1 * min(figures)


@pytest.mark.parametrize("sessions", [0, 1, 30, 120])
def test_a_short_history_of_the_dollar_voids_no_scenario(sessions):
    returns = PAST.returns.filter((pl.col("ticker") != "PTAX") | has_begun(sessions))
    history = MarketHistory(PAST._replace(returns=returns), DAYS[0], TODAY)
    moves = Scenarios(history, TODAY, WINDOW, True).currency(Exposure("PTAX", np.arange(1)))
    assert 0.008 < moves.values.std() < 0.025
