"""The Esscher results on the real history."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from gregas.tasks.warehouse.published import connect


@pytest.fixture(scope="module")
def connection(real_history):
    with connect(real_history) as opened:
        yield opened


def test_every_quote_and_index_future_has_a_row_and_nearly_all_a_price(connection):
    quotes, rows, priced, unresolved = connection.sql(
        "SELECT (SELECT count(*) FROM option_quotes), count(*), count(esscher_price), "
        "count(*) FILTER ('unresolved' IN (status, implied_status)) FROM esscher_prices"
    ).fetchall()[0]
    assert (rows, unresolved) == (quotes, 0)
    assert priced > 0.998 * quotes
    futures = "SELECT date, ticker FROM {} ORDER BY ALL"
    assert (
        connection.sql(futures.format("esscher_futures")).fetchall()
        == connection.sql(futures.format("futures WHERE underlying = 'IBOV'")).fetchall()
    )


def test_stored_calls_and_puts_keep_parity(connection):
    pairs, worst = connection.sql(
        "SELECT count(*), max(abs(c.esscher_price - p.esscher_price - a.spot "
        "+ a.strike * (1 + a.rate) ** (-a.years)) / a.spot) "
        "FROM esscher_prices c JOIN option_analytics a USING (date, ticker, expiry) "
        "JOIN esscher_prices p ON (p.date, p.underlying, p.expiry, p.strike) = "
        "(c.date, c.underlying, c.expiry, c.strike) WHERE c.type = 'call' AND p.type = 'put'"
    ).fetchall()[0]
    assert pairs > 40_000
    assert worst < 1e-9


def test_the_advantages_error_is_the_cluster_robust_one_of_statsmodels(connection):
    cell = "underlying = 'IBOV' AND type = 'put' AND maturity_band = '21-60'"
    rows = connection.sql(f"FROM esscher_prices WHERE {cell} AND implied_vol > 0").pl()
    rows = rows.filter(status="ok").select(
        year=pl.col("date").dt.year().cast(pl.Int64),
        advantage=(
            (pl.col("black_scholes_price") - pl.col("price")).abs()
            - (pl.col("esscher_price") - pl.col("price")).abs()
        )
        / pl.col("spot"),
    )
    fit = sm.OLS(1e4 * rows["advantage"].to_numpy(), np.ones(rows.height)).fit(
        cov_type="cluster", cov_kwds={"groups": rows["year"].to_numpy()}
    )
    stored = connection.sql(
        "SELECT options, advantage_bp, advantage_standard_error_bp FROM esscher_market_errors "
        f"WHERE {cell} AND moneyness_band = 'all'"
    ).fetchall()[0]
    assert stored == pytest.approx((rows.height, fit.params[0], fit.bse[0]))
