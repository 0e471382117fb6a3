"""The client's views, called as a user would. The report's tests check their figures too."""

import datetime as dt
import inspect

import numpy as np
import polars as pl
import pytest
from scipy import stats

from gregas.tasks.api import Client
from gregas.tasks.api.views.stored_portfolio import against_var
from gregas.tasks.errors import GregasError
from tests.support.synthetic_home import synthetic_home


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    return Client(synthetic_home(tmp_path_factory))


@pytest.fixture(scope="module")
def ticker(client):
    return client.market().underlyings()["underlying"][0]


def test_every_method_answers_with_no_argument_on_a_past_date(client, ticker):
    date = client.sql("SELECT DISTINCT date FROM portfolio_var ORDER BY 1")["date"][-3].isoformat()
    name = client.portfolios(date).var_records()[0].name
    views = [client.market(date), client.portfolios(date), client.quality(date)]
    views += [client.underlying(ticker.lower(), date), client.portfolio(name, date)]
    with client.snapshot():
        answers = {
            f"{type(view).__name__}.{key}": method()
            for view in views
            for key, method in inspect.getmembers(view, inspect.ismethod)
            if not key.startswith("_") and key not in ("named", "marked_to_model")
        }
    frames = {key: each for key, each in answers.items() if isinstance(each, pl.DataFrame)}
    dated = {key: each for key, each in frames.items() if "date" in each.columns and len(each)}
    assert len(dated) > 5
    assert [key for key, each in dated.items() if each["date"].max().isoformat() > date] == []


def test_a_chain_is_whole_unless_the_nearest_strikes_are_asked_for(client, ticker):
    view = client.underlying(ticker)
    for expiry, series in view.expiries().select("expiry", "series").rows():
        assert len(view.chain(expiry.isoformat())) == series
    assert view.chain(nearest=2)["type"].to_list() == ["call", "call", "put", "put"]


def test_a_smile_passes_through_the_stored_volatility_at_the_money(client, ticker):
    view = client.underlying(ticker)
    row = view.fitted_expiries().row(0, named=True)
    smile = view.smile(row["expiry"])
    at_the_forward = np.interp(row["forward"], smile["strike"], smile["vol"])
    assert at_the_forward == pytest.approx(row["atm_vol"], rel=1e-3)


def test_each_density_holds_the_mass_between_its_outer_quantiles(client, ticker):
    view = client.underlying(ticker)
    laws = view.esscher_densities().partition_by("measure")
    one_percent = view.chain()["spot"][0] / 100
    masses = [np.trapezoid(law["probability"], law["price"]) / one_percent for law in laws]
    assert masses == pytest.approx([0.98, 0.98], abs=0.005)


def test_the_margin_of_a_mean_return_is_students(client, ticker):
    row = client.underlying(ticker).weekly_returns().sort("weeks").row(-1, named=True)
    error = row["deviation"] / row["weeks"] ** 0.5
    assert row["margin"] == pytest.approx(stats.t.interval(0.95, row["weeks"] - 1, 0, error)[1])


def test_opposite_screens_share_the_market_between_them(client):
    market = client.market()
    everything = market.underlyings()
    for one, other, column in (("rich", "cheap", "premium"), ("puts", "calls", "skew")):
        assert market.screen(one).height == (everything[column] > 0).sum()
        assert market.screen(one).height + market.screen(other).height == everything[column].count()
    assert market.screen(least_trades=everything["trades"].max()).height == 1
    with pytest.raises(GregasError, match="not one of all, rich"):
        market.screen("dear")


def test_the_exceptions_of_a_chart_are_the_points_below_its_floor(client, ticker):
    records = [each.settled for each in client.portfolios().var_records()]
    charts = map(against_var, [client.underlying(ticker).bought_call(), *records])
    rows = pl.concat(charts, how="vertical_relaxed").drop_nulls()
    assert rows["is_exception"].any()
    assert rows["is_exception"].to_list() == (rows["pnl"] < rows["floor"]).to_list()


def test_a_curve_gives_back_its_vertices_and_nothing_beyond(client):
    curve = client.market().rates()[0].latest
    days = curve.vertices["business_days"]
    assert [curve.rate(each) for each in days] == pytest.approx(curve.vertices["rate"].to_list())
    assert curve.rate(days[-1] + 1) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda client, _: client.market("03/04/2026"), "not a date"),
        (lambda client, _: client.quality(dt.date(1999, 1, 4)), "no option quotes for 1999-01-04"),
        (lambda client, _: client.underlying("NONE3"), "no option quotes on 'NONE3'"),
        (lambda client, _: client.underlying(4), "underlying is 4"),
        (lambda client, _: client.portfolio("absent"), "portfolio named 'absent'. Try"),
        (lambda client, name: client.underlying(name).chain("1999-01-04"), "expires on 1999.* Try"),
        (lambda client, name: client.underlying(name).chain(nearest=0), "nearest is 0"),
    ],
)
def test_wrong_input_is_named(client, ticker, call, message):
    with pytest.raises(GregasError, match=message):
        call(client, ticker)
