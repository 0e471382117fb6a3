"""The pipeline on 22 years of B3 data, against answers from outside."""

import numpy as np
import polars as pl
import pytest

from gregas.quant.curves import with_rates
from gregas.quant.markets import B3
from gregas.tasks.warehouse.published import connect

CHECKED = "date = '2022-02-03' AND ticker = 'PETRB381'"


@pytest.fixture(scope="module")
def ask(real_history):
    with connect(real_history) as connection:
        yield lambda query: connection.sql(query).pl()


def test_check_values_of_one_option(ask):
    columns = "business_days, rate, implied_vol, delta, gamma, vega, theta"
    assert ask(f"SELECT {columns} FROM option_analytics WHERE {CHECKED}").row(0) == pytest.approx(
        (11, 0.10654031, 0.33938765, 0.12730446, 0.09168484, 1.39695894, -5.82986926), abs=5e-9
    )
    forecasts = ask(
        f"SELECT var, pnl FROM option_var WHERE {CHECKED} AND side = 'long' AND confidence = 0.95 "
        "AND vol_source = 'implied' AND method LIKE 'delta%' ORDER BY method"
    )
    assert forecasts["var"].to_list() == pytest.approx(
        [0.14357063, 0.08526486, 0.10839927], abs=5e-9
    )
    assert set(forecasts["pnl"]) == {0.08}


def test_petr4_exception_rates_of_an_independent_calculation(ask):
    rates = ask(
        "SELECT type, method, count(pnl), round(100 * avg(is_exception::INT), 2) FROM option_var "
        "WHERE underlying = 'PETR4' AND side = 'long' AND vol_source = 'implied' "
        "AND confidence = 0.99 AND method LIKE 'delta%' GROUP BY ALL ORDER BY ALL"
    )
    assert rates.rows() == [
        ("call", "delta", 21348, 0.07),
        ("call", "delta_gamma", 21348, 4.53),
        ("call", "delta_gamma_theta", 21348, 2.38),
        ("put", "delta", 20988, 0.41),
        ("put", "delta_gamma", 20988, 10.69),
        ("put", "delta_gamma_theta", 20988, 6.46),
    ]


def test_the_di1_curve_is_b3s_own(ask, shared_data):
    published = pl.read_parquet(shared_data / "reference/b3_pre_curve_2022.parquet").filter(
        pl.col("business_days").is_between(21, 1260)
    )
    vertices = ask("FROM curve_vertices WHERE date >= '2022-01-01'")
    ours = with_rates(published.select("date", "business_days"), vertices, B3)
    assert ours.height == 24_311
    assert set(ours["curve"]) == {"DI1"}
    assert (ours["rate"] - published["rate"]).abs().max() < 0.6e-4


def test_cdi_serves_before_di1_and_says_so(ask):
    curves = ask("SELECT DISTINCT year(date) < 2007, curve FROM option_analytics ORDER BY 1")
    assert curves.rows() == [(False, "DI1"), (True, "CDI")]


def test_a_large_dividend_is_no_crash(ask):
    found = ask("SELECT log_return FROM prices WHERE ticker = 'PETR4' AND date = '2022-08-12'")
    assert found.item() == pytest.approx(np.log((31.71 + 6.732003) / 36.25))


def test_quarantine_holds_only_closed_days_and_absurd_strikes(ask):
    counts = ask("SELECT table_name, count(*) FROM quarantine GROUP BY 1 ORDER BY 1")
    assert counts.rows() == [("option_quotes", 11), ("prices", 21)]
    assert ask(
        "FROM loads WHERE rows_read <> rows_stored + rows_quarantined + rows_skipped"
    ).is_empty()
    assert ask("FROM stale_results").is_empty()


def test_garch_forecasts_have_the_right_size(ask):
    spreads = ask(
        "SELECT stddev(standardised_return) AS spread FROM garch_vols GROUP BY underlying"
    )
    assert spreads["spread"].to_list() == pytest.approx([1, 1, 1], abs=0.08)


def test_flags_mark_the_published_flaws(ask):
    flags = ask(
        "SELECT falls_with_confidence, var < lag(var) OVER (PARTITION BY date, ticker, expiry, "
        "side, method, vol_source ORDER BY confidence) AS falls FROM option_var "
        "WHERE date = '2022-02-03' AND method LIKE 'delta%'"
    )
    assert flags["falls"].sum() > 100
    assert flags["falls_with_confidence"].to_list() == flags["falls"].fill_null(False).to_list()


@pytest.mark.parametrize(
    ("table", "grain"),
    [
        ("option_quotes", "date, ticker, expiry"),
        ("prices", "date, ticker"),
        ("futures", "date, ticker"),
        ("curve_vertices", "date, curve, business_days"),
        ("option_analytics", "date, ticker, expiry"),
        ("garch_fits", "underlying, fit_date, model"),
        ("garch_vols", "underlying, date"),
        ("internal.published_var", "date, ticker, expiry, confidence"),
    ],
)
def test_grain(ask, table, grain):
    rows, keys = ask(f"SELECT count(*), count(DISTINCT ({grain})) FROM {table}").row(0)
    assert rows == keys > 0
