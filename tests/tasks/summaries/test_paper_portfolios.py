import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from gregas.quant.backtest.statistics import independence_lr
from gregas.quant.markets import B3
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.settings.research import PaperSettings
from gregas.tasks.summaries import paper_portfolios as paper
from gregas.tasks.warehouse.published import connect
from tests.support.warehouses import query, run, small_market, store

TRIPLE = "AAAA3+BBBB4+CCCC3"
LEGS = f"""
    SELECT expiry_month, option_var.*
    FROM paper_series JOIN option_var USING (underlying, ticker, expiry)
    WHERE portfolio = '{TRIPLE}' AND side = 'long' AND vol_source = 'garch' AND confidence = 0.95
        AND method = ?
    QUALIFY count(*) OVER (PARTITION BY expiry_month, date)
        = count(DISTINCT ticker) OVER (PARTITION BY expiry_month)"""


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    with open_warehouse(Home.find(tmp_path_factory.mktemp("paper"))) as warehouse:
        store(warehouse, **small_market(("AAAA3", "BBBB4", "CCCC3"), option_days=90))
        run(warehouse, stages=("published_var",))
        yield warehouse


@pytest.fixture
def redo(studied):
    """Refreshes the study under other settings, until the test ends."""

    def refresh(since=None, **settings):
        studied.connection.execute(
            "INSERT INTO internal.summaries_due VALUES (?, 'AAAA3', ?)", [paper.NAME, since]
        )
        paper.refresh(studied.connection, Settings(paper=PaperSettings(**settings)), ["AAAA3"])
        return query(studied, "FROM paper_sets ORDER BY portfolio")

    studied.connection.begin()
    yield refresh
    studied.connection.rollback()


def portfolios(warehouse, method):
    return query(
        warehouse,
        f"""WITH legs AS ({LEGS})
        SELECT date, a.ticker || b.ticker || c.ticker AS name,
            (-a.pnl / a.price - b.pnl / b.price - c.pnl / c.price
                - a.var / a.price - b.var / b.price - c.var / c.price) / 3 AS excess,
            excess > 1e-9 AS failed, failed::INT * (1 + excess ** 2) AS lopez,
            CASE WHEN a.moneyness_bucket = b.moneyness_bucket
                AND b.moneyness_bucket = c.moneyness_bucket THEN a.moneyness_bucket END AS bucket
        FROM legs a JOIN legs b USING (expiry_month, date) JOIN legs c USING (expiry_month, date)
        WHERE a.underlying = 'AAAA3' AND b.underlying = 'BBBB4' AND c.underlying = 'CCCC3'""",
        method,
    )


def table(warehouse, number, where=f"portfolio = '{TRIPLE}'"):
    chosen = f"vol_source = 'garch' AND confidence = 0.95 AND {where}"
    return query(warehouse, f"FROM paper_table_{number} WHERE {chosen}")


def test_by_default_every_pair_and_triple_is_studied(studied):
    sets = query(studied, "SELECT portfolio, status FROM paper_sets ORDER BY ALL").rows()
    assert sets == [(n, "ok") for n in ("AAAA3+BBBB4", TRIPLE, "AAAA3+CCCC3", "BBBB4+CCCC3")]


@pytest.mark.parametrize(("number", "method"), [(2, "delta_gamma"), (5, "delta_gamma_theta")])
def test_christoffersen_tables_equal_portfolios_built_in_sql(studied, number, method):
    rows, found = portfolios(studied, method), table(studied, number).row(0, named=True)
    planned = f"SELECT sum(days * portfolios) FROM paper_samples WHERE portfolio = '{TRIPLE}'"
    assert rows.height == query(studied, planned).item()
    assert found["observations"] == rows["excess"].count()
    assert found["exceptions"] == rows["failed"].sum() > 0
    assert found["no_quote_share"] == pytest.approx(rows["excess"].is_null().mean())
    pairs = rows.with_columns(date=pl.Series(B3.shift(rows["date"], 1))).join(
        rows, ["date", "name"]
    )
    counts = [
        pairs.filter(failed=i, failed_right=j).height for i in (False, True) for j in (False, True)
    ]
    assert found["paper_independence_lr"] == (
        pytest.approx(independence_lr(*counts)) if counts[3] else None
    )


def test_table_3_holds_the_portfolios_of_one_moneyness(studied):
    rows = portfolios(studied, "delta_gamma").drop_nulls()
    expected = dict(rows.group_by("bucket").agg(pl.mean("lopez")).rows())
    assert max(expected.values()) > 0
    found = table(studied, 3).select("moneyness_bucket", "lopez_score")
    assert dict(found.rows()) == pytest.approx(expected)


@pytest.mark.parametrize(("number", "method"), [(4, "delta_gamma"), (6, "delta_gamma_theta")])
def test_lopez_tables_score_the_chosen_options_alone(studied, redo, number, method):
    redo(sets=[TRIPLE.split("+")])
    expected = query(
        studied,
        f"""SELECT underlying, moneyness_bucket,
            avg(is_exception::INT * (1 + ((pnl + var) / price) ** 2))
                FILTER (maturity_bucket = '21-40') AS days_21_40,
            count(*) AS observations
        FROM ({LEGS}) WHERE pnl IS NOT NULL GROUP BY ALL""",
        method,
    )
    assert expected["days_21_40"].max() > 0
    found = table(studied, number, "true").select(expected.columns)
    assert_frame_equal(found, expected, check_row_order=False)


def test_with_many_underlyings_only_the_most_traded_are_combined(studied, redo):
    top = "SELECT underlying FROM option_quotes GROUP BY ALL ORDER BY count(*) DESC LIMIT 2"
    expected = "+".join(sorted(query(studied, top)["underlying"]))
    assert redo(most_traded=2)["portfolio"].to_list() == [expected]
    assert redo(most_traded=0).is_empty()
    assert query(studied, "FROM paper_table_2").is_empty()


def test_the_cap_says_what_to_change(studied, redo):
    sets = redo(sets=[["cccc3", "AAAA3", "BBBB4"]], max_portfolios=8)
    assert "within 8 combinations: raise max_portfolios" in sets["message"].item()
    assert query(studied, "SELECT max(portfolios) FROM paper_samples").item() == 8


def test_warnings_are_returned(studied, redo):
    settings = Settings(paper=PaperSettings(sets=[["AAAA3", "ZZZZ3"]]))
    assert paper.refresh(studied.connection, settings, ["AAAA3"]) == [
        "Paper portfolios AAAA3+ZZZZ3: no VaR of ZZZZ3 is stored"
    ]


def test_a_set_without_a_result_says_why(redo):
    sets = redo(sets=[["AAAA3", "ZZZZ3"], ["AAAA3", "BBBB4"]], min_days=500)
    assert sets.select("status", "message").rows() == [
        ("no_sample", "no past expiry month has calls with 500 days in common"),
        ("no_forecasts", "no VaR of ZZZZ3 is stored"),
    ]


def test_only_a_change_to_past_expiries_redoes_the_study(studied, redo):
    studied.connection.execute("DELETE FROM paper_series")
    redo(since=dt.date(2022, 3, 28))
    assert query(studied, "FROM paper_series").is_empty()
    redo(since=dt.date(2022, 3, 10))
    assert not query(studied, "FROM paper_series").is_empty()


@pytest.mark.parametrize("names", [["A"], ["A", "a"], ["A", "B", "C", "D"]])
def test_a_set_is_two_or_three_underlyings(names):
    with pytest.raises(ValidationError, match="two or three different"):
        PaperSettings(sets=[names])


def test_petr4_pairs_with_the_ibovespa_by_month(real_history):
    with connect(real_history) as connection:
        months = connection.sql(
            """SELECT month(expiry_month), count(DISTINCT expiry),
                count(*) FILTER (underlying = 'IBOV') = count(*) FILTER (underlying = 'PETR4')
            FROM paper_series WHERE portfolio = 'IBOV+PETR4' GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
    assert months == [(month, 2, True) for month in range(2, 9)]
