"""The backtests by regime and with marked outcomes, against plain SQL on the synthetic market."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home

SERIES = "side, method, vol_source, confidence"
COUNTS = """count(loss) AS observations, count(*) FILTER (loss > var + 1e-9) AS exceptions,
    count(DISTINCT date) FILTER (loss IS NOT NULL) AS days,
    min(date) FILTER (loss IS NOT NULL) AS first_date,
    max(date) FILTER (loss IS NOT NULL) AS last_date"""


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    with connect(synthetic_home(tmp_path_factory)) as connection:
        yield lambda sql: connection.sql(f"FROM ({sql}) ORDER BY ALL").pl()


def test_each_regime_holds_the_forecasts_made_in_it(ask):
    expected = ask(
        f"""SELECT underlying, regime, {SERIES}, {COUNTS}
        FROM (SELECT *, -pnl AS loss FROM option_var WHERE var + pnl IS NOT NULL)
        JOIN volatility_regimes USING (date, underlying) GROUP BY ALL"""
    )
    assert {"calm", "normal", "turbulent"} <= set(expected["regime"])
    columns = ", ".join(expected.columns)
    found = ask(f"SELECT {columns} FROM var_backtests_by_regime WHERE scope = 'options'")
    assert_frame_equal(found, expected)


def test_the_regimes_add_up_to_the_total_for_books_too(ask):
    sums = f"SELECT scope, underlying, portfolio, {SERIES}, sum(observations), sum(exceptions)"
    regimes = ask(f"{sums} FROM var_backtests_by_regime GROUP BY ALL")
    assert set(regimes["scope"]) == {"options", "portfolio"}
    total = "breakdown = 'total' AND scope <> 'paper_portfolios' AND observations > 0"
    assert_frame_equal(regimes, ask(f"{sums} FROM var_backtests WHERE {total} GROUP BY ALL"))
    of_books = ask("SELECT DISTINCT regime FROM var_backtests_by_regime WHERE scope = 'portfolio'")
    assert of_books.height > 1


def test_each_kind_of_outcome_is_counted(ask):
    expected = ask(
        f"""WITH outcomes AS (
            SELECT option_var.*, if(side = 'long', -1, 1) * marked_pnl AS marked_loss,
                unnest(['traded', 'marked', 'all', 'control']) AS outcomes
            FROM option_var JOIN option_marked_pnl USING (date, ticker, expiry)
            WHERE var IS NOT NULL AND pnl_status <> 'pending'
        ), losses AS (
            SELECT *, CASE outcomes WHEN 'traded' THEN -pnl
                WHEN 'all' THEN coalesce(-pnl, marked_loss) ELSE marked_loss END AS loss
            FROM outcomes WHERE outcomes <> if(pnl IS NULL, 'control', 'marked')
        )
        SELECT underlying, outcomes, {SERIES}, {COUNTS}, count(*) - count(loss) AS untested
        FROM losses GROUP BY ALL"""
    )
    assert expected.filter(outcomes="marked")["exceptions"].sum() > 0
    found = ask(f"SELECT {', '.join(expected.columns)} FROM var_backtests_marked")
    assert_frame_equal(found, expected)


def test_marked_outcomes_follow_the_traded_ones(ask):
    rows = ask(
        "SELECT marked_pnl / price AS marked, pnl / price AS traded FROM internal.var_sample "
        "JOIN option_marked_pnl USING (date, ticker, expiry)"
    )
    assert rows["marked"].min() >= -1 - 1e-12
    assert rows.drop_nulls().select(pl.corr("marked", "traded", method="spearman")).item() > 0.9
