"""The study's stages, views and summary, on synthetic markets."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from gregas.tasks.engine.planner import Request, plan
from gregas.tasks.engine.runner import run_stage, run_summaries
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import StudySettings
from tests.support.option_returns import RATE, black_scholes_market
from tests.support.warehouses import query, run, small_market, store

STUDY = ("option_returns",)
TABLES = (
    *("underlying_returns", "internal.option_weeks", "internal.straddle_weeks"),
    *("study_verdicts_by_rule", "vega_regressions_by_rule"),
)


@pytest.fixture(scope="module")
def market():
    """Two stocks, the index, and one option in twenty missing on any day."""
    frames = small_market(("AAAA3", "BBBB4", "IBOV"), option_days=70)
    frames["option_quotes"] = frames["option_quotes"].filter(pl.col("underlying") != "IBOV")
    return frames


def between(frames, first, last):
    cut = {
        name: rows.filter(pl.col("date").is_between(first, last)) for name, rows in frames.items()
    }
    return {name: rows for name, rows in cut.items() if rows.height}


def stored(warehouse):
    return [query(warehouse, f"FROM {table} ORDER BY ALL") for table in TABLES]


def test_growing_the_history_gives_the_rows_of_one_backfill(warehouse, market, tmp_path):
    cuts = [date(2020, 1, 1), date(2022, 2, 23), date(2022, 3, 8)]
    for first, following in zip(cuts, [*cuts[1:], date(2022, 4, 1)], strict=True):
        store(warehouse, **between(market, first, date.fromordinal(following.toordinal() - 1)))
        run(warehouse, stages=STUDY, underlyings=["BBBB4"])
    run(warehouse, stages=STUDY)
    (tmp_path / "whole").mkdir()
    with open_warehouse(Home.find(tmp_path / "whole")) as whole:
        store(whole, **market)
        run(whole, stages=STUDY)
        for left, right in zip(stored(warehouse), stored(whole), strict=True):
            assert left.height
            assert_frame_equal(left, right, check_exact=True)


def test_days_that_end_no_week_cost_the_study_nothing(warehouse, market):
    store(warehouse, **between(market, date(2020, 1, 1), date(2022, 3, 22)))
    run(warehouse, stages=STUDY)
    store(warehouse, **between(market, date(2022, 3, 23), date(2022, 3, 28)))
    assert plan(warehouse, Request(stages=STUDY)) == []
    store(warehouse, **between(market, date(2022, 3, 29), date(2022, 3, 29)))
    cells = {
        work.stage.name: run_stage(warehouse, work).cells
        for work in plan(warehouse, Request(stages=STUDY))
    }
    assert cells["option_returns"] == 2
    assert "study_findings" in run_summaries(warehouse)


def test_a_late_index_gives_the_betas_and_a_late_day_fills_its_gap(warehouse, market):
    prices, quotes, gap = market["prices"], market["option_quotes"], date(2022, 3, 15)
    is_index, is_gap = pl.col("ticker") == "IBOV", pl.col("date") == gap
    early = {"prices": prices.filter(~is_index), "option_quotes": quotes.filter(~is_gap)}
    store(warehouse, **market | early)
    run(warehouse, stages=STUDY)
    held = "FROM option_returns WHERE status <> 'no_option'"
    assert set(query(warehouse, held).select("beta", "beta_status").rows()) == {(None, "no_index")}
    in_gap = "SELECT DISTINCT status, simple_return FROM option_returns_by_rule WHERE date = ?"
    assert set(query(warehouse, in_gap, gap).rows()) <= {("no_data", None), ("no_option", None)}
    assert ("no_data", None) in query(warehouse, in_gap, gap).rows()

    store(warehouse, prices=prices.filter(is_index), option_quotes=quotes.filter(is_gap))
    run(warehouse, stages=STUDY)
    rows = query(warehouse, held)
    assert set(rows["status"]) == {"ok", "missing_price"}
    assert set(rows["beta_status"]) == {"ok"}
    assert rows["beta"].null_count() == 0


def test_plain_views_hold_one_rule_and_total_loss_must_be_asked_for(home, market):
    missing = (
        "SELECT DISTINCT rule, simple_return FROM option_returns WHERE status = 'missing_price'"
    )
    with open_warehouse(home) as warehouse:
        store(warehouse, **market)
        run(warehouse, stages=STUDY)
        assert query(warehouse, missing).rows() == [("drop", None)]
        rows = query(warehouse, "FROM option_returns")
        assert not rows.select("underlying", "date", "type", "bucket").is_duplicated().any()
        assert query(warehouse, "FROM option_returns_by_rule").height == 6 * rows.height

        calls = rows.filter(underlying="AAAA3", type="call", bucket=4)
        own = "WHERE underlying = 'AAAA3' AND bucket = 4 AND {} = 'call'"
        table = query(warehouse, f"FROM option_return_summary {own.format('type')}")
        returns = calls["simple_return"].drop_nulls()
        assert table.select("weeks", "median", "t_statistic", "skewness").row(0) == pytest.approx(
            (
                len(returns),
                returns.median(),
                returns.mean() / returns.std() * len(returns) ** 0.5,
                returns.skew(bias=False),
            )
        )
        counts = query(warehouse, "FROM missing_price_counts WHERE position <> 'straddle'")
        assert counts["missing_prices"].sum() == rows.filter(status="missing_price").height > 0

    (home.root / "gregas.toml").write_text(
        '[study]\nmissing_price = "total_loss"\nweekday = "friday"\nbucket_edges_pct = [-9, 0, 9]'
    )
    with open_warehouse(home) as warehouse:
        run(warehouse, stages=STUDY)
        assert query(warehouse, missing).rows() == [("total_loss", -1)]
        shape = "SELECT DISTINCT isodow(date), bucket_label FROM straddle_returns ORDER BY ALL"
        assert query(warehouse, shape).rows() == [(5, "-9% to 0%"), (5, "0% to 9%")]
        for view in ("study_verdicts", "vega_regressions", "straddle_return_summary"):
            assert set(query(warehouse, f"FROM {view}")["rule"]) == {"total_loss"}


def test_verdicts_tell_a_fair_market_from_one_with_a_volatility_premium(warehouse):
    span = (date(2002, 1, 2), date(2021, 12, 30))
    fair = black_scholes_market(0, *span)
    dear = black_scholes_market(0, *span, implied=0.25, underlying="IBXX")
    closes, quotes = (pl.concat(pair) for pair in zip(fair, dear, strict=True))
    store(
        warehouse,
        prices=closes,
        option_quotes=quotes.select(
            "date", "ticker", "underlying", "type", "strike", "expiry", "close"
        ).filter(pl.col("close") > 0.01),
        curve_vertices=fair[0].select("date", curve=pl.lit("CDI"), business_days=1, rate=RATE),
    )
    run(warehouse, stages=STUDY)
    verdicts = query(warehouse, "FROM study_verdicts WHERE statement = 'proposition_1'")
    assert verdicts.select("underlying", "verdict", "reason").rows() == [
        ("IBOV", "supported", "within_margin"),
        ("IBXX", "rejected", "below_zero"),
    ]
    assert query(warehouse, "SELECT max(abs(beta)) FROM straddle_returns").item() < 1e-12
    regressions = query(warehouse, "FROM vega_regressions WHERE underlying = 'IBOV'")
    assert regressions["robust_errors"].to_list() == ["newey_west"] * 6 + ["clustered_by_week"]
    assert regressions["observations"][:6].sum() == regressions["observations"][6]
    pooled = query(
        warehouse,
        "SELECT regr_slope(excess_return, vega_per_point) FROM straddle_returns "
        "WHERE underlying = 'IBOV'",
    )
    assert regressions["slope"][6] == pytest.approx(pooled.item())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bucket_edges_pct": [2, 0]}, "rising"),
        ({"bucket_edges_points": {"SPX": [5]}}, "two or more"),
        ({"min_days": 90}, "max_days"),
        ({"beta_window": 30}, "beta_window"),
        ({"weekday": "sunday"}, "friday"),
    ],
)
def test_bad_settings_are_refused(values, message):
    with pytest.raises(ValidationError, match=message):
        StudySettings(**values)
