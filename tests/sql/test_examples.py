"""Each worked question, asked of a synthetic market and of the real history."""

import numpy as np
import polars as pl
import pytest

from gregas import sql
from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home

EXAMPLES = {name.partition("_")[2]: text for name, text in sql.scripts("examples").items()}


@pytest.fixture(params=["synthetic", "real"])
def ask(request, tmp_path_factory):
    is_real = request.param == "real"
    home = request.getfixturevalue("real_history") if is_real else synthetic_home(tmp_path_factory)
    with connect(home) as connection:

        def answer(question):
            rows = connection.sql(EXAMPLES.get(question, question)).pl()
            assert len(rows)
            return rows

        yield answer


with_book = pytest.mark.parametrize("ask", ["synthetic"], indirect=True)


def test_every_example_asks_a_question_and_has_a_test():
    for name, text in EXAMPLES.items():
        assert text.startswith("-- ")
        assert "?" in "".join(line for line in text.splitlines() if line.startswith("--"))
        assert f"test_{name}" in globals()


@with_book
def test_book_var(ask):
    rows = ask("book_var")
    assert sorted(rows["portfolio"]) == sorted(
        ask("SELECT DISTINCT portfolio FROM positions")[:, 0]
    )
    assert (rows["date"] == ask("SELECT max(date) FROM prices").item()).all()
    assert ((rows["var"] > 0) & (rows["var"] <= rows["expected_shortfall"])).all()


@with_book
def test_book_breaches(ask):
    rows = ask("book_breaches")
    assert (-rows["pnl"] >= rows["var"]).all()
    parts = rows.select("delta", "gamma", "vega", "theta", "residual").sum_horizontal()
    np.testing.assert_allclose(parts, rows["pnl"], atol=0.03)


@with_book
def test_var_contributions(ask):
    totals = ask("var_contributions").group_by("portfolio").agg(pl.col("part_of_var").sum())
    rows = ask("book_var").join(totals, on="portfolio", how="left")
    np.testing.assert_allclose(rows["part_of_var"], rows["var"], atol=0.02)


@with_book
def test_worst_stress(ask):
    rows = ask("worst_stress")
    covered = rows.filter(portfolio="synthetic covered call").row(0, named=True)
    assert covered["spot_shock_pct"] == -20
    assert (rows["pnl"] < 0).all()


def test_method_ranking(ask):
    rows = ask("method_ranking").filter(side="long", vol_source="implied")
    order = rows["method"].to_list()
    assert order.index("calibrated") < order.index("delta_gamma")
    direct = ask(
        "SELECT 100 * avg(is_exception::INTEGER) FROM option_var WHERE method = 'calibrated' "
        "AND side = 'long' AND confidence = 0.99"
    ).item()
    assert rows.filter(method="calibrated")["exceptions_pct"][0] == pytest.approx(direct, abs=0.005)


def test_delta_gamma_flaw(ask):
    rows = ask("delta_gamma_flaw")
    assert rows.row(0)[:2] == ("otm", "0-10")
    assert rows.filter(moneyness_bucket="itm")["negative_pct"].max() < rows["negative_pct"][0]


def test_worst_days(ask):
    rows = ask("worst_days")
    assert len(rows) == 10
    assert (
        (rows["loss_date"] > rows["forecast_date"]) & (rows["breaches"] <= rows["tested"])
    ).all()
    usual = ask("SELECT 100 * median(abs(log_return)) FROM prices").item()
    assert rows["move_pct"].abs().median() > 2 * usual


def test_implied_against_garch(ask):
    rows = ask("implied_against_garch")
    assert 15 < rows["implied_pct"].median() < 60
    assert rows.select(pl.corr("implied_pct", "garch_pct")).item() > 0.5


def test_garch_choices(ask):
    rows = ask("garch_choices")
    assert set(rows["model"]) <= {"garch", "gjr", "egarch"}
    months = ask("SELECT DISTINCT underlying, fit_date FROM garch_fits WHERE status = 'ok'")
    assert rows["months"].sum() == len(months)


def test_skew(ask):
    assert 1 < ask("skew").filter(underlying="IBOV")["skew_points"].median() < 10


def test_di_forwards(ask):
    rows = ask("di_forwards")
    days = rows["business_days"].to_numpy()
    accrued = np.cumsum(np.diff(days, prepend=0) * np.log1p(rows["forward_pct"].to_numpy() / 100))
    np.testing.assert_allclose(100 * np.expm1(accrued / days), rows["rate_pct"], atol=0.0011)


def test_most_traded(ask):
    rows = ask("most_traded")
    assert len(rows) == 10
    assert rows["trades"].is_sorted(descending=True)
    assert ((rows["delta"] >= 0) | (rows["type"] == "put")).all()


def test_esscher_errors(ask):
    row = ask("esscher_errors").filter(underlying="IBOV", type="call").row(0, named=True)
    direct = ask(
        "SELECT 1e4 * avg(abs(esscher_price - price) / spot) FROM esscher_prices "
        "WHERE underlying = 'IBOV' AND type = 'call' AND implied_vol IS NOT NULL"
    ).item()
    assert row["esscher_bp"] == pytest.approx(direct, abs=0.05)


def test_price_range(ask):
    rows = ask("price_range")
    assert ((rows["low"] < rows["spot"]) & (rows["spot"] < rows["high"])).all()
    by_source = rows.filter(underlying="IBOV").partition_by("source", as_dict=True)
    assert by_source.keys() == {("market",), ("esscher",), ("historical",)}
    for index in by_source.values():
        assert (index["high"] - index["low"]).is_sorted()


def test_missing_price_rule(ask):
    rows = ask("missing_price_rule").filter(pl.col("missing_prices") > 0)
    assert len(rows)
    assert (rows["total_loss_pct"] < rows["dropped_pct"]).all()


def test_why_no_var(ask):
    rows = ask("why_no_var")
    assert rows["quotes"].sum() == ask("SELECT count(*) FROM option_quotes").item()
    shares = rows.group_by("underlying").agg(pl.col("share_pct").sum())["share_pct"]
    np.testing.assert_allclose(shares, 100, atol=0.3)


def test_load_audit(ask):
    rows = ask("load_audit")
    fates = rows.select("rows_stored", "rows_skipped", "rows_quarantined").sum_horizontal()
    assert fates.to_list() == rows["rows_read"].to_list()
    assert rows["rows_quarantined"].sum() == ask("SELECT count(*) FROM quarantine").item()
    assert rows.filter(pl.col("rows_quarantined") > 0)["failed_checks"].null_count() == 0


def test_implied_term_structure(ask):
    rows = ask("implied_term_structure")
    index = rows.filter(underlying="IBOV")
    assert index["business_days"].to_list() == [21, 63, 126, 252]
    assert (index["skew_points"] > 0).all()
    assert rows["atm_pct"].is_between(10, 90).all()


def test_stale_trades(ask):
    rows = ask("stale_trades")
    assert len(rows) == 10
    assert rows["gap_bp_of_spot"].abs().is_sorted(descending=True)
    assert ((rows["close"] - rows["mark"]) * rows["gap_bp_of_spot"] > 0).all()
