import numpy as np

from gregas.quant.backtest.subsets import Circumstances, SubsetTally, backtest_subsets
from gregas.quant.backtest.verdicts import Rules
from tests.quant.backtest.test_pooled import LAYOUT, panel, tally_of, totals


def subsets(forecasts, circumstances, step):
    counted = SubsetTally.empty(LAYOUT)
    for start in range(0, forecasts.day.size, step):
        part = (start, start + step)
        counted.add(forecasts.rows(*part), circumstances.rows(*part), LAYOUT)
    rows = backtest_subsets({"X": (tally_of(forecasts), counted)}, LAYOUT, Rules())
    return rows.filter(method="a")


def test_a_var_that_fails_only_in_storms_is_found_out_there():
    forecasts = panel(1000)
    is_stormy = forecasts.day // 25 % 2 == 1
    forecasts.pnl[:] *= np.where(is_stormy, 1.3, 0.5)
    circumstances = Circumstances(2 * is_stormy.astype(np.int64), forecasts.pnl)
    rows = subsets(forecasts, circumstances, 10_000)
    assert totals(forecasts)["verdict"][0] == "consistent"
    verdicts = dict(rows.select("subset", "verdict").rows())
    assert (verdicts["calm"], verdicts["turbulent"]) == ("too_few", "too_many")
    assert "normal" not in verdicts
    assert rows.equals(subsets(forecasts, circumstances, 370))


def test_losses_that_hide_by_not_trading_are_found_by_marking():
    forecasts = panel(1000, var=(1.2, 2.5))
    marked = forecasts.pnl.copy()
    forecasts.pnl[marked < -1.5] = np.nan
    rows = subsets(forecasts, Circumstances(np.ones(10_000, np.int64), marked), 1000)
    found = {row["subset"]: row for row in rows.iter_rows(named=True)}
    assert (found["traded"]["verdict"], found["all"]["verdict"]) == ("consistent", "too_many")
    assert found["traded"]["untested"] == found["marked"]["exceptions"] == (marked < -1.5).sum()
    assert found["traded"]["rate_high"] == totals(forecasts)["rate_high"][0]
