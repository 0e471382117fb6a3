"""Every public table and view on the synthetic market: its grain, and its use through ATTACH."""

import datetime as dt
import shutil

import duckdb
import polars as pl
import pytest

from gregas.quant.markets import B3
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home
from tests.support.warehouses import query, run, store

CONTRACT = "date, ticker, expiry"
FORECAST = "method, vol_source, confidence"
BANDS = "type, moneyness_band, maturity_band"
PAPER = "vol_source, confidence"

# The columns that tell any two rows apart, as the table's comment says.
GRAINS = {
    "restatements": "date, portfolio, figure, detail, revision",
    "withdrawn_positions": "withdrawal, portfolio, date, ticker, expiry",
    "contracts": CONTRACT,
    "constant_maturity_vols": "date, underlying, business_days",
    "curve_vertices": "date, curve, business_days",
    "dividends": "ticker, ex_date",
    "esscher_against_black_scholes": f"underlying, {BANDS}",
    "esscher_bid_ask": CONTRACT,
    "esscher_distributions": "date, underlying, expiry, measure",
    "market_distributions": "date, underlying, expiry",
    "price_distributions": "date, underlying, expiry, source",
    "esscher_expiries": "date, underlying, expiry",
    "esscher_fixed_moneyness": "date, underlying, business_days, spot_over_strike",
    "esscher_futures": "date, ticker",
    "esscher_market_errors": f"underlying, {BANDS}",
    "esscher_monthly_errors": f"underlying, month, {BANDS}",
    "esscher_paper_table": "date, underlying, spot_over_strike",
    "esscher_prices": CONTRACT,
    "esscher_quantiles": "date, underlying, expiry, measure, probability",
    "esscher_smile": CONTRACT,
    "futures": "date, ticker",
    "garch_fits": "underlying, fit_date, model",
    "garch_vols": "date, underlying",
    "horizon_backtests": "portfolio, horizon_days, confidence",
    "hypothetical_backtests": f"portfolio, {FORECAST}",
    "hypothetical_var": f"portfolio, date, {FORECAST}",
    "index_settlements": "date, ticker",
    "input_coverage": "table_name, market",
    "instruments": "ticker",
    "loads": "load_id",
    "marks_against_reference": CONTRACT,
    "missing_price_counts": "underlying, position, bucket",
    "option_analytics": CONTRACT,
    "option_marks": CONTRACT,
    "option_marked_pnl": CONTRACT,
    "option_quotes": CONTRACT,
    "option_return_summary": "underlying, type, bucket",
    "option_return_summary_by_rule": "underlying, type, bucket, rule, costs",
    "option_returns": "date, underlying, type, bucket",
    "option_returns_by_rule": "date, underlying, type, bucket, rule, costs",
    "option_var": f"{CONTRACT}, side, {FORECAST}",
    "paper_difference_of_means": f"underlying, moneyness_bucket, {PAPER}",
    "paper_samples": "portfolio, expiry_month",
    "paper_series": "portfolio, expiry_month, ticker, expiry",
    "paper_sets": "portfolio",
    "paper_table_2": f"portfolio, {PAPER}",
    "paper_table_3": f"portfolio, moneyness_bucket, {PAPER}",
    "paper_table_4": f"underlying, moneyness_bucket, {PAPER}",
    "paper_table_5": f"portfolio, {PAPER}",
    "paper_table_6": f"underlying, moneyness_bucket, {PAPER}",
    "portfolio_caveats": "portfolio, date, caveat",
    "portfolio_contributions": f"portfolio, {CONTRACT}, {FORECAST}",
    "portfolio_deliveries": f"portfolio, {CONTRACT}",
    "portfolio_dv01": "date, portfolio, business_days",
    "portfolio_explain": f"portfolio, {CONTRACT}, cause",
    "portfolio_greeks": "date, portfolio, underlying",
    "portfolio_historical_stress": "portfolio, span, rank",
    "portfolio_limits": "date, portfolio, name",
    "portfolio_liquidity": f"portfolio, {CONTRACT}",
    "portfolio_pnl": "date, portfolio",
    "portfolio_horizon_var": "date, portfolio, horizon_days, confidence",
    "portfolio_positions": f"portfolio, {CONTRACT}",
    "portfolio_rate_stress": "date, portfolio, shape, rate_shock",
    "portfolio_scenarios": "date, portfolio, scenario",
    "portfolio_stress": "date, portfolio, spot_shock, vol_shock",
    "portfolio_values": "date, portfolio",
    "portfolio_curve_dv01": "date, portfolio, curve, business_days",
    "portfolio_net_assets": "date, portfolio",
    "portfolio_shares": "date, portfolio, figure, detail",
    "portfolio_var": f"date, portfolio, {FORECAST}",
    "portfolio_var_changes": "date, portfolio, confidence, cause",
    "positions": f"portfolio, {CONTRACT}",
    "price_jumps": "date, ticker",
    "prices": "date, ticker",
    "quarantine": "load_id, source, table_name, line",
    "renames": "old_ticker",
    "reference_premiums": CONTRACT,
    "bond_prices": CONTRACT,
    "result_coverage": "stage",
    "risk_factors": "date, underlying",
    "scenario_coverage": "date, underlying",
    "splits": "ticker, ex_date",
    "stale_results": "stage, series, state, error",
    "straddle_return_summary": "underlying, bucket",
    "straddle_return_summary_by_rule": "underlying, bucket, rule, costs",
    "straddle_returns": "date, underlying, bucket",
    "straddle_returns_by_rule": "date, underlying, bucket, rule, costs",
    "study_verdicts": "underlying, statement, claim",
    "study_verdicts_by_rule": "underlying, statement, claim, rule, costs",
    "underlying_returns": "date, underlying",
    "validations": "load_id, table_name, check_name, series, date",
    "var_backtests": "scope, underlying, portfolio, breakdown, type, moneyness_bucket, "
    f"maturity_bucket, side, {FORECAST}, horizon_days",
    "var_backtests_by_regime": f"underlying, portfolio, regime, side, {FORECAST}, horizon_days",
    "var_backtests_marked": f"underlying, outcomes, side, {FORECAST}",
    "var_calibrations": "date, underlying, type, confidence",
    "vega_regressions": "underlying, bucket",
    "vega_regressions_by_rule": "underlying, bucket, rule, costs",
    "vol_surfaces": "date, underlying, expiry",
    "volatility_regimes": "date, underlying",
    "warehouse_format": "format_version",
}

# Empty when all is well, so `troubled` gives them rows.
TROUBLES = {"portfolio_deliveries", "price_jumps", "quarantine", "renames", "stale_results"}
TROUBLES.add("portfolio_limits")
TROUBLES |= {"restatements", "withdrawn_positions"}
TROUBLES.add("bond_prices")  # The short market has no fund.


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    home = synthetic_home(tmp_path_factory)
    with connect(home):  # while one is open, each test's own connection costs nothing
        yield home


@pytest.fixture(scope="module")
def troubled(healthy, tmp_path_factory):
    """A copy with an option about to expire, that then got splits and bad closes and no run."""
    home = Home.find(tmp_path_factory.mktemp("troubled"))
    shutil.copy(healthy.published, home.published)
    home.settings_file.write_text('[[risk_limits]]\nname = "delta"\nmeasure = "delta"\nmax = 1\n')
    with open_warehouse(home) as warehouse:
        closes = query(
            warehouse,
            "SELECT date, ticker, close FROM prices "
            "WHERE ticker IN (SELECT underlying FROM option_quotes) "
            "QUALIFY rank() OVER (ORDER BY date DESC) = 1",
        )
        day = B3.shift(closes["date"][0], [1, 2]).tolist()
        share = closes.filter(pl.col("ticker") != "IBOV")["ticker"].min()
        call = pl.DataFrame({"ticker": ["DUE"], "expiry": day[1], "date": closes["date"][0]})
        store(
            warehouse,
            contracts=call.with_columns(underlying=pl.lit(share), type=pl.lit("call"), strike=1.0),
            positions=call.with_columns(portfolio=pl.lit("expiring"), quantity=1.0),
        )
        run(warehouse, stages=["portfolio_limits"], underlyings=["expiring"])
        store(warehouse, positions=call.with_columns(portfolio=pl.lit("expiring"), quantity=2.0))
        run(warehouse, stages=["portfolio_positions"], underlyings=["expiring"])
        bonds = {"ticker": ["LTN", "NTN-F"], "expiry": dt.date(2029, 1, 1), "rate": 0.13}
        store(warehouse, bond_prices=pl.DataFrame(bonds | {"date": closes["date"][0]}))
        halved = closes.with_columns(date=day[0], close=pl.col("close") / 2)
        store(warehouse, prices=pl.concat([halved, closes.with_columns(date=day[1], close=-1.0)]))
        store(
            warehouse,
            renames=pl.DataFrame({"old_ticker": ["A3"], "new_ticker": "B3", "date": day[0]}),
        )
        warehouse.publish()
    return home


@pytest.fixture
def home_with(request):
    return lambda table: request.getfixturevalue("troubled" if table in TROUBLES else "healthy")


def test_every_public_table_declares_its_grain(healthy):
    with connect(healthy) as connection:
        assert {name for (name,) in connection.sql("SHOW TABLES").fetchall()} == set(GRAINS)


@pytest.mark.parametrize("table", GRAINS)
def test_no_two_rows_share_a_key(table, home_with):
    with connect(home_with(table)) as connection:
        keys = connection.sql(f"SELECT {GRAINS[table]}, count(*) AS rows FROM {table} GROUP BY ALL")
        assert len(keys), "an empty table proves nothing"
        assert keys.filter("rows > 1").limit(5).fetchall() == []


@pytest.mark.parametrize("has_namesakes", [False, True], ids=["alone", "beside namesakes"])
def test_every_table_and_view_reads_the_same_when_attached(troubled, has_namesakes):
    """A user's own tables may have the same names, and a view must not read those."""
    with connect(troubled) as connection:
        expected = {table: len(connection.sql(f"FROM {table}")) for table in GRAINS}
    with duckdb.connect() as connection:
        for table in GRAINS if has_namesakes else ():
            connection.execute(f"CREATE TABLE {table} (mine INTEGER)")
        connection.execute(f"ATTACH '{troubled.published}' AS other (READ_ONLY)")
        assert {table: len(connection.sql(f"FROM other.{table}")) for table in GRAINS} == expected
