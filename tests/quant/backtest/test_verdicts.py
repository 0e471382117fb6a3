import duckdb
import numpy as np
import polars as pl
import pytest

from gregas import sql
from gregas.quant.backtest.statistics import binomial_interval
from gregas.quant.backtest.verdicts import Rules, judge_rates


def judged(days, exceptions, confidence):
    """Single series with these numbers of exceptions."""
    ends = [binomial_interval(days, int(count), 0.05) for count in exceptions]
    rows = pl.DataFrame(ends, ["rate_low", "rate_high"], orient="row").with_columns(
        exceptions=pl.Series(exceptions), observations=days, days=days, confidence=confidence
    )
    return judge_rates(rows, Rules())


@pytest.mark.parametrize(
    ("days", "exceptions", "confidence", "verdict", "is_inconclusive"),
    [
        (250, 0, 0.99, "consistent", True),  # twice is ruled out, half is not
        (100, 3, 0.99, "consistent", True),  # half is ruled out, twice is not
        (250, 10, 0.99, "too_many", False),
        (1000, 1, 0.99, "too_few", False),
        (250, 13, 0.95, "consistent", False),
        (1500, 15, 0.99, "consistent", False),
        (20, 20, 0.99, "too_little_data", True),
    ],
)
def test_a_pass_needs_an_interval_that_excludes_half_and_twice_the_rate(
    days, exceptions, confidence, verdict, is_inconclusive
):
    row = judged(days, [exceptions], confidence).select("verdict", "is_inconclusive").row(0)
    assert row == (verdict, is_inconclusive)


@pytest.mark.parametrize("days", [60, 250, 1000, 2500])
@pytest.mark.parametrize("multiple", [0.5, 2])
def test_a_materially_wrong_var_seldom_passes_however_short_the_sample(days, multiple):
    counts = np.random.default_rng(days).binomial(days, 0.05 * multiple, 1000)
    rows = judged(days, counts, 0.95)
    assert rows.filter(verdict="consistent", is_inconclusive=False).height <= 25


def test_the_migration_gives_stored_rows_the_same_answer():
    rows = pl.concat(judged(days, range(20), 0.98) for days in (20, 100, 600))
    assert rows.n_unique(["verdict", "is_inconclusive"]) == 5
    with duckdb.connect() as connection:
        connection.from_arrow(rows.drop("is_inconclusive").to_arrow()).create("var_backtests")
        connection.execute(sql.scripts("migrations")["009_inconclusive"])
        assert connection.sql("FROM var_backtests").pl().equals(rows)
