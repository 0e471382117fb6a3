import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.quant.backtest.single_series import backtest_portfolio
from gregas.quant.backtest.statistics import independence_lr
from gregas.quant.backtest.verdicts import Rules
from gregas.quant.markets import B3
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.summaries import backtest_forecasts
from gregas.tasks.summaries import option_backtests as backtests
from gregas.tasks.summaries.backtest_table import replace_backtests
from gregas.tasks.warehouse.published import connect
from tests.support.warehouses import query, run, small_market, store

STAGES = ("published_var", "model_var")
KEY = "underlying, type, moneyness_bucket, maturity_bucket, side, method, vol_source, confidence"
EVERYTHING = "FROM var_backtests ORDER BY ALL"


@pytest.fixture(scope="module")
def market():
    return small_market(option_days=70)


@pytest.fixture(scope="module")
def backfilled(market, tmp_path_factory):
    with open_warehouse(Home.find(tmp_path_factory.mktemp("backtests"))) as warehouse:
        store(warehouse, **market)
        run(warehouse, stages=STAGES)
        yield warehouse


def from_scratch(warehouse):
    warehouse.connection.execute("DELETE FROM internal.backtest_tallies")
    backtests.refresh(warehouse.connection, warehouse.settings, ["AAAA3", "BBBB4"])
    return query(warehouse, EVERYTHING)


def test_every_row_equals_plain_sql_on_option_var(backfilled):
    expected = query(
        backfilled,
        """WITH scored AS (
            SELECT *, (-pnl - var) / price AS excess,
                count(*) OVER (PARTITION BY date, ticker, expiry, side, confidence) AS rivals,
                var < lag(var) OVER (PARTITION BY date, ticker, expiry, side, method, vol_source
                    ORDER BY confidence) - 1e-9 AS falls
            FROM option_var WHERE var IS NOT NULL
        ), ranked AS (
            SELECT *, (is_exception::INT - (1 - confidence)) * excess AS pinball,
                rivals = count(DISTINCT (method, vol_source))
                    OVER (PARTITION BY underlying, side, confidence) AS is_common
            FROM scored
        )
        SELECT underlying, coalesce(type, 'all') AS type,
            coalesce(moneyness_bucket, 'all') AS moneyness_bucket,
            coalesce(maturity_bucket, 'all') AS maturity_bucket,
            side, method, vol_source, confidence, count(*) AS forecasts,
            count(pnl) AS observations, count(*) FILTER (is_exception) AS exceptions,
            count(*) FILTER (pnl_status = 'pending') AS pending,
            count(*) FILTER (pnl_status = 'no_quote')
                / nullif(count(*) FILTER (pnl_status <> 'pending'), 0) AS no_quote_share,
            count(DISTINCT date) FILTER (pnl IS NOT NULL) AS days,
            min(date) FILTER (pnl IS NOT NULL) AS first_date,
            max(date) FILTER (pnl IS NOT NULL) AS last_date,
            avg((var < 0)::INT) AS negative_var_share,
            avg(coalesce(falls, false)::INT) AS falling_var_share,
            avg(is_exception::INT * (1 + excess * excess)) AS lopez_score,
            avg(pinball) AS quantile_loss,
            count(pnl) FILTER (is_common) AS common_observations,
            avg(pinball) FILTER (is_common) AS common_quantile_loss
        FROM ranked
        GROUP BY underlying, side, method, vol_source, confidence,
            GROUPING SETS ((), (ranked.type), (ranked.type, ranked.moneyness_bucket),
                (ranked.type, ranked.maturity_bucket),
                (ranked.type, ranked.moneyness_bucket, ranked.maturity_bucket))
        ORDER BY ALL""",
    )
    found = query(
        backfilled,
        f"SELECT {', '.join(expected.columns)} FROM var_backtests WHERE scope = 'options' "
        f"ORDER BY {KEY}",
    )
    assert {"delta", "full_revaluation"} <= set(found["method"])
    assert min(found[name].max() for name in ("pending", "no_quote_share", "falling_var_share")) > 0
    assert_frame_equal(found, expected, rel_tol=1e-11, abs_tol=1e-13)


def test_transitions_follow_each_contract_from_session_to_session(backfilled):
    chosen = (
        "underlying = 'AAAA3' AND side = 'long' AND method = 'delta_gamma' AND confidence = 0.95"
    )
    chosen += " AND vol_source = 'implied'"
    rows = query(backfilled, f"FROM option_var WHERE {chosen} AND pnl IS NOT NULL")
    following = rows.with_columns(date=pl.Series(B3.shift(rows["date"], 1)))
    pairs = following.join(rows, on=["date", "ticker", "expiry"])
    counts = np.bincount(
        2 * pairs["is_exception"].cast(int) + pairs["is_exception_right"].cast(int)
    )
    found = query(backfilled, f"FROM var_backtests WHERE {chosen} AND breakdown = 'total'")
    assert found["paper_independence_lr"].item() == pytest.approx(independence_lr(*counts))


def test_a_method_that_ran_alone_on_some_dates_keeps_its_own_forecasts(warehouse, market):
    store(warehouse, **market)
    run(warehouse, dt.date(2022, 3, 21), stages=STAGES[:1])
    run(warehouse, dt.date(2022, 3, 14), dt.date(2022, 3, 23), stages=STAGES[1:])
    counts = "SELECT underlying, side, method, vol_source, confidence, {} GROUP BY ALL ORDER BY ALL"
    sums = "sum(forecasts)::BIGINT, sum(exceptions)::BIGINT FROM var_backtests"
    found = query(warehouse, counts.format(f"{sums} WHERE scope = 'options' AND type = 'all'"))
    plain = "count(*), count(*) FILTER (is_exception) FROM option_var WHERE var IS NOT NULL"
    assert found.rows() == query(warehouse, counts.format(plain)).rows()


def test_pooled_rows_claim_no_exact_test(backfilled):
    rows = query(backfilled, EVERYTHING)
    assert rows["is_pooled"].all()
    assert rows["kupiec_p_value"].null_count() == rows.height
    judged = rows.filter(pl.col("verdict") != "too_little_data")
    assert judged.height > 100
    assert judged.select(pl.col("exception_rate").is_between("rate_low", "rate_high").all()).item()


def test_daily_runs_equal_a_backfill_and_read_only_the_last_weeks(
    warehouse, market, backfilled, monkeypatch
):
    monkeypatch.setattr(backtest_forecasts, "ROWS_AT_ONCE", 3000)
    starts = []

    def spy(connection, keys, first):
        starts.append(first)
        return backtest_forecasts.forecast_days(connection, keys, first)

    monkeypatch.setattr(backtests, "forecast_days", spy)
    previous = dt.date.min
    for last in (dt.date(2022, 2, 1), *(dt.date(2022, 3, day) for day in (14, 15, 28, 31))):
        arrived = pl.col("date").is_between(previous, last, closed="right")
        store(warehouse, **{table: rows.filter(arrived) for table, rows in market.items()})
        run(warehouse, stages=STAGES)
        previous = last
    assert starts[-1] == dt.date(2022, 3, 1)
    tallies = "FROM internal.backtest_tallies WHERE summary = 'var_backtests' ORDER BY ALL"
    for sql in (EVERYTHING, tallies, "FROM paper_table_4"):
        assert_frame_equal(query(warehouse, sql), query(backfilled, sql), check_exact=True)


def test_a_backfill_read_in_small_tiles_gives_the_same(backfilled, monkeypatch):
    expected = query(backfilled, EVERYTHING)
    monkeypatch.setattr(backtest_forecasts, "ROWS_AT_ONCE", 1500)
    days = backtest_forecasts.forecast_days(backfilled.connection, ["AAAA3", "BBBB4"], dt.date.min)
    tiles = backtest_forecasts._tiles(days)
    assert sum(tile.keys == ["BBBB4"] and tile.first.year == 2022 for tile in tiles) > 1
    assert_frame_equal(from_scratch(backfilled), expected, check_exact=True)


def test_an_old_correction_reaches_the_backtest(warehouse, market):
    store(warehouse, "quotes", **market)
    run(warehouse, stages=STAGES[:1])
    before = query(warehouse, EVERYTHING)
    halved = pl.when(date=dt.date(2022, 1, 5)).then(pl.col("close") / 2).otherwise("close")
    corrected = market["option_quotes"].with_columns(close=halved)
    store(warehouse, "quotes", **market | {"option_quotes": corrected})
    run(warehouse, stages=STAGES[:1])
    after = query(warehouse, EVERYTHING)
    assert after["exceptions"].sum() > before["exceptions"].sum()
    assert_frame_equal(after, from_scratch(warehouse), check_exact=True)


def test_a_portfolios_rows_are_replaced_and_no_others(backfilled):
    book = pl.DataFrame(
        {"date": B3.shift("2022-01-03", np.arange(40)), "pnl": np.linspace(-2, 2, 40), "var": 1.0}
    ).with_columns(method=pl.lit("delta"), vol_source=pl.lit("garch"), confidence=0.99, scale=5.0)
    connection, before = backfilled.connection, query(backfilled, EVERYTHING)
    for _ in range(2):
        replace_backtests(connection, "portfolio", ["AAAA3"], backtest_portfolio(book, Rules()))
    found = query(backfilled, "FROM var_backtests WHERE scope = 'portfolio'")
    assert found.select("portfolio", "exceptions", "traffic_light").rows() == [("AAAA3", 10, "red")]
    replace_backtests(connection, "portfolio", ["AAAA3"], pl.DataFrame())
    assert_frame_equal(query(backfilled, EVERYTHING), before)


def test_the_published_methods_fail_on_petr4_as_an_independent_calculation_found(real_history):
    with connect(real_history) as connection:
        rows = connection.sql(
            """SELECT type, method, observations, round(100 * exception_rate, 2), traffic_light
            FROM var_backtests
            WHERE underlying = 'PETR4' AND breakdown = 'type' AND side = 'long'
                AND vol_source = 'implied' AND confidence = 0.99 AND method LIKE 'delta%'
            ORDER BY ALL"""
        ).fetchall()
    assert rows == [
        ("call", "delta", 21_348, 0.07, "green"),
        ("call", "delta_gamma", 21_348, 4.53, "red"),
        ("call", "delta_gamma_theta", 21_348, 2.38, "yellow"),
        ("put", "delta", 20_988, 0.41, "green"),
        ("put", "delta_gamma", 20_988, 10.69, "red"),
        ("put", "delta_gamma_theta", 20_988, 6.46, "red"),
    ]
