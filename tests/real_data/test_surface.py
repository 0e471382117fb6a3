"""The surface on real quotes. Run with -s to see the figures."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.chain import with_smile_vol
from gregas.quant.implied_vol import implied_vol
from gregas.quant.markets import B3, US
from gregas.quant.rates import continuous_rate
from gregas.quant.surface import Surface, mark_options
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import ReadOptions, files_in, load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import connect
from tests.support.surfaces import EXPIRY, arbitrages, fit, surface_arbitrages

CONTRACT = ["date", "ticker", "expiry"]
TERMS = (*CONTRACT, "underlying", "type", "strike")
LIQUID = ["PETR4", "VALE3", "BOVA11"]
QUERIES = {
    "quotes": "FROM option_quotes",
    "prices": "FROM prices",
    "garch": "FROM garch_vols",
    "futures": "SELECT date, underlying, expiry, settlement FROM futures WHERE underlying <> 'DI1'",
    "vertices": "FROM curve_vertices WHERE date >= (SELECT min(date) - 9 FROM option_quotes)",
}


def inputs(connection):
    return {name: connection.sql(query).pl() for name, query in QUERIES.items()}


def loaded(folder, files):
    """The inputs of files loaded into a new home, with no GARCH, which takes long."""
    with open_warehouse(Home.find(folder)) as warehouse:
        for path, options in files:
            assert load_file(warehouse, path, options).outcome == "loaded"
        return inputs(warehouse.connection)


def fitted(frames, market):
    surfaces = fit(**frames, market=market)
    return mark_options(frames["quotes"], surfaces, market), surfaces


@pytest.fixture(scope="module")
def history(real_history):
    with connect(real_history) as connection:
        yield connection


@pytest.fixture(scope="module")
def stored(history):
    marks = history.sql(
        "FROM option_marks JOIN (SELECT date, ticker, expiry, close, bid, ask FROM option_quotes) "
        "USING (date, ticker, expiry)"
    )
    return marks.pl(), history.sql("FROM vol_surfaces").pl()


@pytest.fixture(scope="module")
def market_inputs(shared_data, tmp_path_factory):
    files = [(path, None) for path in files_in([shared_data / "b3-market"])]
    return loaded(tmp_path_factory.mktemp("market"), files)


@pytest.fixture(scope="module")
def whole_market(market_inputs):
    return fitted(market_inputs, B3)


@pytest.fixture(scope="module")
def spx(shared_data, tmp_path_factory):
    names = {"yahoo_sp500": "SPX", "fred_DTB3": None, "spx_chains_tuesdays_2019": None}
    files = [(shared_data / f"us/{name}.csv", ReadOptions(ticker=it)) for name, it in names.items()]
    return fitted(loaded(tmp_path_factory.mktemp("spx"), files), US)


def vol_of(rows, price, continuous_rates, dividend_yields):
    terms = (rows[name].to_numpy() for name in (price, "spot", "strike", "years"))
    is_call = (rows["type"] == "call").to_numpy()
    vols = implied_vol(is_call, *terms, continuous_rates, dividend_yields).vol
    return pl.Series(100 * vols, nan_to_null=True)


def call_put_gaps(marks):
    """Call less put volatility in points, at strikes within 3% of the forward: with the surface's
    forward, and with a zero yield."""
    near = marks.with_columns(years=B3.years(marks["date"], marks["expiry"])).filter(
        (pl.col("strike") / pl.col("forward")).log().abs() < 0.03,
        (252 * pl.col("years")).round().is_between(5, 70),
    )
    rates = (-near["discount"].log() / near["years"]).to_numpy()
    yields = rates - ((near["forward"] / near["spot"]).log() / near["years"]).to_numpy()
    near = near.with_columns(
        gap=vol_of(near, "close", rates, yields), at_carry=vol_of(near, "close", rates, 0.0)
    )
    pairs = near.filter(type="call").join(near.filter(type="put"), on=[*EXPIRY, "strike"])
    gaps = (pl.col(name) - pl.col(f"{name}_right") for name in ("gap", "at_carry"))
    return pairs.select(*EXPIRY, *gaps).drop_nulls()


@pytest.mark.parametrize("data", ["stored", "whole_market", "spx"])
def test_every_quote_with_a_spot_is_marked_with_no_arbitrage(data, request):
    marks, surfaces = request.getfixturevalue(data)
    print(marks["status"].value_counts(sort=True).rows())
    priced = marks.drop_nulls("spot").select("mark", "delta", "gamma", "vega", "theta", "rho")
    assert priced.height > 0.999 * marks.height
    assert np.isfinite(priced.to_numpy()).all()
    assert arbitrages(marks) == {}
    assert surface_arbitrages(surfaces) == {}
    assert "convex" in arbitrages(marks.with_columns(mark="close"))


def test_a_stale_trade_deep_in_the_money_gets_its_neighbours_delta(stored):
    row = stored[0].filter(ticker="PETRB256", date=dt.date(2022, 1, 28)).row(0, named=True)
    assert row["delta"] > 0.98  # its last trade says 0.84, at a volatility of 2.02
    assert row["mark"] == pytest.approx(row["spot"] - row["strike"] * row["discount"], abs=0.05)


def test_calls_and_puts_near_the_money_agree(stored, whole_market):
    gaps, market = call_put_gaps(stored[0]), call_put_gaps(whole_market[0])
    is_liquid = pl.len().over("underlying") >= 200
    for name, rows in {
        "IBOV": gaps.filter(underlying="IBOV"),
        "PETR4": gaps.filter(underlying="PETR4"),
        "the market's liquid underlyings": market.filter(is_liquid),
    }.items():
        print(name, rows.height, rows["gap"].median(), rows["at_carry"].median())
        assert abs(rows["gap"].median()) < 0.3
    assert gaps["at_carry"].median() < -1


def test_the_ibovespas_forward_is_its_future(history):
    ((count, worst),) = history.sql(
        "SELECT count(*), max(abs(forward / settlement - 1)) "
        "FROM vol_surfaces JOIN futures USING (date, underlying, expiry)"
    ).fetchall()
    assert count > 100
    assert worst < 1e-5


def test_marks_are_twice_as_close_to_b3s_premiums_as_last_trades(shared_data, history):
    quotes = pl.read_parquet(shared_data / "reference/b3_reference_premiums_2020.parquet")
    vertices = history.sql("FROM curve_vertices WHERE date BETWEEN '2020-06-01' AND '2020-08-01'")
    surfaces = fit(quotes.drop("reference_premium"), vertices=vertices.pl())
    errors = ((pl.col("mark", "close") - pl.col("reference_premium")) / pl.col("spot")).abs() * 1e4
    marks = mark_options(quotes, surfaces, B3)
    ours, last_trades = marks.select(errors.mean()).row(0)
    print(ours, last_trades, marks.group_by("date").agg(errors.mean()).sort("date").rows())
    assert marks["mark"].null_count() == 0
    assert last_trades == pytest.approx(39.7, abs=0.05)
    assert ours <= 19.5 < last_trades / 2


def test_hidden_quotes_are_predicted_about_as_well_as_by_their_neighbours(history):
    """A tenth of the quotes are hidden from both at once, which is harder than one at a time."""
    frames = inputs(history)
    analytics = history.sql("FROM option_analytics ORDER BY date, ticker, expiry").pl()
    is_hidden = pl.Series(np.random.default_rng(0).random(analytics.height) < 0.1)
    hidden, shown = analytics.filter(is_hidden), analytics.filter(~is_hidden)
    surfaces = fit(**frames | {"quotes": frames["quotes"].join(hidden, on=CONTRACT, how="anti")})
    rows = with_smile_vol(hidden.filter(pl.col("delta").abs().is_between(0.1, 0.75)), shown)
    rows = rows.with_columns(mark_options(rows.select(TERMS), surfaces, B3)["mark"])
    truth = 100 * pl.col("implied_vol")
    errors = rows.select(
        "underlying",
        surface=(vol_of(rows, "mark", continuous_rate(rows["rate"]), 0.0) - truth).abs(),
        smile=(100 * pl.col("smile_vol") - truth).abs(),
    ).drop_nulls()
    # The smile of one type follows that day's gap between last trades and the close. A mark must
    # not, so on PETR4, with its dense strikes, the surface is the worse predictor of a last trade.
    for name, median, most in (("IBOV", 0.89, 1.0), ("PETR4", 1.07, 1.2)):
        own = errors.filter(underlying=name).drop("underlying")
        print(name, own.height, "median", own.median().row(0), "mean", own.mean().row(0))
        assert own["surface"].median() <= median
        assert own["surface"].mean() <= most * own["smile"].mean()


@pytest.mark.parametrize(("data", "least"), [("whole_market", 0.7), ("spx", 0.75)])
def test_marks_are_often_inside_tight_bids_and_asks(data, least, request):
    bid, ask = pl.col("bid"), pl.col("ask")
    tight = request.getfixturevalue(data)[0].filter(bid > 0, ask > bid, ask <= 1.1 * bid)
    shares = tight.select(
        pl.col("mark").is_between(bid, ask).mean(),
        to_the_cent=pl.col("mark").round(2).is_between(bid, ask).mean(),
        last_trade=pl.col("close").is_between(bid, ask).mean(),
    )
    print(tight.height, shares.to_dicts())
    assert shares["mark"].item() > least


def test_liquid_marks_hold_in_the_wings(whole_market):
    """The fit was tuned on every other session, from the first. These are the rest."""
    marks, (bid, ask, mark) = whole_market[0], map(pl.col, ("bid", "ask", "mark"))
    held_out = marks["date"].unique().sort().gather_every(2, offset=1).implode()
    marks = marks.filter(
        pl.col("underlying").is_in(LIQUID), pl.col("date").is_in(held_out), bid > 0
    )
    sessions = pl.Series(B3.business_days(marks["date"], marks["expiry"]))
    marks = marks.with_columns(term=sessions.cut([5, 21, 63])).filter(sessions > 0)
    tight = marks.filter(ask >= bid, (ask <= 1.1 * bid) | (ask - bid < 0.0201))
    inside = mark.is_between(bid - 0.005, ask + 0.005).mean()
    by_term = tight.group_by("term").agg(inside)
    below = marks.filter(pl.col("delta").abs() < 0.05).select((mark < bid).mean()).item()
    print(tight.select(inside).item(), by_term.rows(), below)
    assert tight.select(inside).item() >= 0.85
    assert by_term["mark"].min() >= 0.8
    assert below <= 0.05


def test_wings_predict_hidden_trades_far_out_and_lose_nothing_near_the_money(market_inputs):
    quotes = market_inputs["quotes"].filter(pl.col("underlying").is_in(LIQUID)).sort(CONTRACT)
    is_hidden = pl.Series(np.random.default_rng(1).random(quotes.height) < 0.15)
    surfaces = fit(**market_inputs | {"quotes": quotes.filter(~is_hidden)})
    hidden = quotes.filter(is_hidden, pl.col("expiry") > pl.col("date"))

    def errors(surfaces):
        rows = mark_options(hidden, surfaces, B3)
        years = B3.years(rows["date"], rows["expiry"])
        close, spot, strike, forward, discount = (
            rows[name].to_numpy() for name in ("close", "spot", "strike", "forward", "discount")
        )
        rates = -np.log(discount) / years, np.log(spot / forward / discount) / years
        traded = implied_vol(
            (rows["type"] == "call").to_numpy(), close, spot, strike, years, *rates
        )
        gaps, delta = 100 * np.abs(traded.vol - rows["mark_vol"].to_numpy()), np.abs(traded.delta)
        return np.median(gaps[delta < 0.1]), np.median(gaps[(delta >= 0.1) & (delta < 0.6)])

    (far, near), (plain_far, plain_near) = errors(surfaces), errors(surfaces.drop("wings"))
    print(far, near, plain_far, plain_near)
    assert far <= 1.1
    assert near <= plain_near


def test_the_far_puts_are_worth_between_their_bids_and_asks(whole_market):
    march = [f"BOVAO{number}" for number in (15, *range(144, 155), 157, 158)]
    tickers = [*march, *(f"BOVAP{number}" for number in (130, *range(132, 141)))]
    held = whole_market[0].filter(pl.col("ticker").is_in(tickers), date=dt.date(2026, 3, 2))
    bid, mark, ask = held.select(pl.col("bid", "mark", "ask").sum()).row(0)
    assert held.height == 24
    assert bid < mark < ask


def test_thin_evidence_gives_nothing_absurd(whole_market):
    surfaces = whole_market[1]
    assert surfaces.filter(status="assumed")["atm_vol"].to_numpy() == pytest.approx(0.35)
    thin = surfaces.filter(pl.col("underlying").is_in(["AGRO3", "ORVR3", "ENJU3"]))
    assert thin.filter(pl.col("date").dt.year() == 2026)["atm_vol"].is_between(0.14, 0.6).all()


def test_raizen_which_was_hard_to_borrow_gets_the_forward_of_its_options(whole_market):
    marks = whole_market[0].filter(underlying="RAIZ4", style="european")
    pairs = marks.filter(type="call").join(marks.filter(type="put"), on=[*EXPIRY, "strike"])
    shown = pl.col("strike") + (pl.col("close") - pl.col("close_right")) / pl.col("discount")
    ours, carry = pl.col("forward"), pl.col("spot") / pl.col("discount")
    assert pairs.select((shown / carry).median()).item() < 0.95
    assert pairs.select((shown / ours).median()).item() == pytest.approx(1, abs=0.02)


def test_spx_forwards_carry_its_dividends(spx):
    quoted = spx[1].filter(pl.col("quotes_used") > 0, pl.col("years") > 0.1)
    yields = (quoted["spot"] / quoted["forward"] / quoted["discount"]).log() / quoted["years"]
    assert 0.01 < yields.median() < 0.025  # the index yielded about 1.9% in 2019
    assert quoted["fit_error"].max() < 0.003


@pytest.mark.parametrize("day", ["2017-05-18", "2020-03-09", "2020-03-12", "2021-02-22"])
def test_a_crash_is_marked_as_if_no_day_had_come_before(day, history):
    quotes, prices, vertices = (
        history.sql(f"FROM {table} WHERE date = '{day}'").pl()
        for table in ("option_quotes", "prices", "curve_vertices")
    )
    alone = Surface.from_rows(fit(quotes, prices, vertices=vertices)).smile(21 / 252).atm_vol
    (vol,), (before,) = history.sql(
        f"SELECT atm_vol FROM constant_maturity_vols WHERE date <= '{day}' AND business_days = 21 "
        "ORDER BY date DESC LIMIT 2"
    ).fetchall()
    print(day, before, vol, alone)
    assert vol == pytest.approx(alone, abs=0.2 * (alone - before))
