"""Every summary adds to a checkpoint, and ends with the rows of a full recomputation."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.engine.runner import run_summaries
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.settings.research import PaperSettings
from gregas.tasks.summaries.checkpoints import TABLE
from tests.support.warehouses import query, run, small_market, store

SUMMARIES = ("var_backtests", "paper_portfolios", "study_findings")
STAGES = ("published_var", "option_returns", "volatility_regimes")
SOURCES = (
    *("internal.published_var", "internal.var_sample", "internal.input_days"),
    *("internal.option_weeks", "internal.straddle_weeks"),
)
RESULTS = (
    *("var_backtests", "var_backtests_by_regime", "var_backtests_marked"),
    *("paper_sets", "paper_samples", "paper_series", "internal.paper_option_scores"),
    *("study_verdicts_by_rule", "vega_regressions_by_rule"),
)
EARLIER = dt.date(2022, 1, 26)


class Replay:
    """A computed warehouse whose stages' rows arrive a span of dates at a time."""

    def __init__(self, warehouse):
        self.warehouse, self.connection = warehouse, warehouse.connection
        for table in SOURCES:
            self.connection.execute(f"CREATE TEMP TABLE all_{table[9:]} AS FROM {table}")
            self.connection.execute(f"DELETE FROM {table} WHERE date > ?", [EARLIER])
        self.last = EARLIER
        self.from_scratch()

    def advance(self, last):
        for table in SOURCES:
            self.connection.execute(
                f"INSERT INTO {table} FROM all_{table[9:]} WHERE date > ? AND date <= ?",
                [self.last, last],
            )
        since, self.last = self.last, last
        return self.summarise(since)

    def summarise(self, since):
        self.connection.execute(
            "INSERT INTO internal.summaries_due SELECT DISTINCT unnest(?), key, ?::DATE "
            "FROM internal.cells WHERE stage = 'published_var'",
            [SUMMARIES, since],
        )
        run_summaries(self.warehouse)
        return {table: query(self.warehouse, f"FROM {table} ORDER BY ALL") for table in RESULTS}

    def from_scratch(self):
        self.connection.execute(f"DELETE FROM {TABLE}")
        return self.summarise(None)


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("checkpoints"))
    with open_warehouse(home) as warehouse:
        warehouse.settings = Settings(paper=PaperSettings(max_series=2))
        store(warehouse, **small_market(option_days=280, history=30))
        run(warehouse, stages=STAGES)
        warehouse.publish()
    return home


@pytest.fixture
def replay(computed, home):
    home.published.write_bytes(computed.published.read_bytes())
    with open_warehouse(home) as warehouse:
        warehouse.settings = Settings(paper=PaperSettings(max_series=2))
        yield Replay(warehouse)


def assert_same(left, right):
    for table in RESULTS:
        assert left[table].height, table
        assert_frame_equal(left[table], right[table], check_exact=True)


def test_new_days_give_the_rows_of_a_full_recomputation(replay):
    for last in (dt.date(2022, 2, 1), dt.date(2022, 2, 25)):
        replay.advance(last)
    assert_same(replay.advance(dt.date(2022, 3, 31)), replay.from_scratch())


def test_old_rows_are_not_read_again(replay):
    """They are spoilt behind the summaries' backs, which changes nothing until they are told."""
    expected = replay.advance(dt.date(2022, 3, 31))
    old = f"date < (SELECT min(before) FROM {TABLE}) - 7"
    replay.connection.execute(f"UPDATE internal.published_var SET pnl = -price WHERE {old}")
    for table in SOURCES[-2:]:
        replay.connection.execute(f"UPDATE {table} SET drop_gross = -drop_gross WHERE {old}")
    assert_same(replay.summarise(dt.date(2022, 3, 21)), expected)
    corrected = replay.summarise(dt.date(2021, 2, 1))
    for table in ("var_backtests", "internal.paper_option_scores", *RESULTS[-2:]):
        assert not corrected[table].equals(expected[table]), table
    assert_same(corrected, replay.from_scratch())


def test_an_underlying_without_forecasts_keeps_up_and_has_no_rows(warehouse):
    market = small_market(["AAAA3"], option_days=2, history=5)
    store(warehouse, **market)
    run(warehouse, stages=["volatility_regimes"])
    store(warehouse, prices=market["prices"].tail(1).with_columns(date=dt.date(2022, 9, 20)))
    run(warehouse, stages=["volatility_regimes"])
    assert query(warehouse, f"SELECT before FROM {TABLE}").item() == dt.date(2022, 9, 1)
    assert [table for table in RESULTS if query(warehouse, f"FROM {table}").height] == []
    run(warehouse, stages=["published_var"])
    assert query(warehouse, "SELECT max(days) FROM var_backtests_by_regime").item() == 1


def test_a_new_expiry_that_traded_before_the_checkpoint_starts_the_papers_study_over(replay):
    """June's calls are made to expire in March, long after their last forecast."""
    stored = f"SELECT before FROM {TABLE} WHERE summary = 'paper_portfolios'"
    for table in SOURCES[:2]:
        for name in (table, f"all_{table[9:]}"):
            replay.connection.execute(f"DELETE FROM {name} WHERE expiry = '2022-03-18'")
            replay.connection.execute(
                f"UPDATE {name} SET expiry = '2022-03-18' WHERE expiry = '2021-06-18'"
            )
    replay.from_scratch()
    before = query(replay.warehouse, stored).item()
    results = replay.advance(dt.date(2022, 3, 31))
    march = results["paper_samples"].filter(pl.col("expiry_month") == dt.date(2022, 3, 1))
    assert march["first_date"].item() < before
    assert_same(results, replay.from_scratch())
