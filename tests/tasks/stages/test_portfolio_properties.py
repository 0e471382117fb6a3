"""What must hold for any book, tried on seeded random ones in a synthetic market."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book, frame
from tests.support.warehouses import query, run, small_market, store

approx = pytest.approx

MARKET = small_market(last=dt.date(2022, 3, 17), option_days=45, history=170)
DAY = MARKET["prices"]["date"].max()  # the eve of an expiry
SETTINGS = "[garch]\nmin_returns = 100\n[scenarios]\nwindow = 100\nmin_scenarios = 20\n"
SETTINGS += "[var]\nconfidences = [0.9, 0.95, 0.99]\n[book]\nreplay_days = 0\n"
CHAIN = MARKET["option_quotes"].filter(underlying="AAAA3", date=DAY).sort("ticker")
SPOT = MARKET["prices"].filter(ticker="AAAA3", date=DAY)["close"].item()
FORECAST = ["method", "vol_source", "confidence"]
FIGURES = ["var", "expected_shortfall"]
IS_REPRICED = ~pl.col("method").str.starts_with("delta")
BOOKS = 60


def bounded_book(random):
    """Options of one expiry, and perhaps shares, that cannot lose without limit."""
    chain = CHAIN.filter(expiry=CHAIN["expiry"].unique().sort()[int(random.integers(3))])
    legs = chain[random.choice(chain.height, random.integers(2, 5), replace=False)]
    sizes = dict(zip(legs["ticker"], random.choice([-2, -1, 1, 2], legs.height) * 100, strict=True))
    calls = legs.filter(type="call")["ticker"]
    uncovered = -sum(sizes[each] for each in calls)
    if uncovered > 0:
        cover = "AAAA3" if random.random() < 0.3 else calls[0]
        sizes[cover] = sizes.get(cover, 0) + uncovered
    return {ticker: size for ticker, size in sizes.items() if size}


def any_book(random):
    tickers = [*MARKET["option_quotes"].filter(date=DAY)["ticker"].sort(), "AAAA3", "BBBB4"]
    return {str(it): int(random.integers(-999, 999)) or 1 for it in random.choice(tickers, 8)}


def rows_of(name, sizes, scale=1, date=DAY):
    return [(name, ticker, size * scale, date) for ticker, size in sizes.items()]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    random, rows = np.random.default_rng(13), []
    for number in range(BOOKS):
        rows += rows_of(f"bounded {number}", bounded_book(random))
    for number in range(10):
        sizes = any_book(random)
        rows += rows_of(f"any {number}", sizes) + rows_of(f"doubled {number}", sizes, 2)
        earlier = MARKET["prices"]["date"][-10]
        rows += [(f"seasoned {number}", "BBBB4", 1, earlier), *rows_of(f"seasoned {number}", sizes)]
    terms = [
        (f"{kind} {strike} {expiry}".upper(), expiry, "AAAA3", kind, strike, size)
        for expiry in CHAIN["expiry"].unique()
        for strike, side in ((0.9 * SPOT, 100), (1.05 * SPOT, -100))
        for kind, size in (("call", side), ("put", -side))
    ]
    rows += [(f"box {expiry}", ticker, size, DAY) for ticker, expiry, *_, size in terms]
    contracts = frame("ticker expiry underlying type strike size", terms).drop("size")
    home = Home.find(tmp_path_factory.mktemp("random-books"))
    home.settings_file.write_text(SETTINGS)
    with open_warehouse(home) as warehouse:
        store(warehouse, **MARKET, contracts=contracts, positions=book(*rows))
        run(warehouse, MARKET["prices"]["date"][-10], stages=["portfolio_var"])
        return {
            name: query(warehouse, f"FROM portfolio_{name} WHERE date = ? ORDER BY ALL", DAY)
            for name in ("var", "positions", "contributions", "stress")
        }


def named(rows, kind):
    return rows.filter(pl.col("portfolio").str.starts_with(kind))


def largest_loss(legs):
    """The value less the least payoff. Early on, a debt at expiry may count undiscounted."""
    spots = np.array([0.0, *legs["strike"].drop_nulls()])
    payoffs = sum(
        size
        * (spots if kind == "share" else np.maximum((spots - strike) * (kind == "call" or -1), 0))
        for kind, strike, size in legs.select("type", "strike", "quantity").rows()
    )
    return legs["value"].sum() - min(payoffs.min(), payoffs.min() * legs["discount"].min())


def test_no_figure_passes_the_largest_possible_loss(tables):
    tightest = 0.0
    for (name,), legs in named(tables["positions"], "bounded").group_by("portfolio"):
        bound = largest_loss(legs) + 1e-7
        rows = tables["var"].filter(IS_REPRICED, portfolio=name)
        assert rows["var"].null_count() == 0
        assert rows["expected_shortfall"].max() <= bound, name
        assert rows["var"].max() <= bound, name
        assert -tables["stress"].filter(portfolio=name)["pnl"].min() <= bound, name
        tightest = max(tightest, rows["var"].max() / bound)
    assert tightest > 0.95  # so the bound was put to the test


def test_a_box_has_no_risk_on_a_steady_curve(tables):
    rows = named(tables["var"], "box").filter(IS_REPRICED)
    assert rows["portfolio"].n_unique() == 3
    assert rows["expected_shortfall"].max() == 0
    assert named(tables["stress"], "box")["pnl"].abs().max() < 1e-9


@pytest.mark.parametrize(("kind", "scale"), [("doubled", 2), ("seasoned", 1)])
def test_figures_scale_with_the_book_and_ignore_its_name_and_past(tables, kind, scale):
    first, second = (named(tables["var"], it)[FIGURES].to_numpy() for it in ("any", kind))
    assert first.max() > 0
    assert np.array_equal(first * scale, second)


def test_contributions_add_up_and_figures_are_coherent(tables):
    key = ["portfolio", *FORECAST]
    parts = tables["contributions"].group_by(key).agg(pl.sum(*FIGURES))
    rows = tables["var"].join(parts, on=key).sort(key)
    assert rows["method"].n_unique() == 6
    for name in FIGURES:
        assert rows[name].to_list() == approx(rows[f"{name}_right"].to_list(), abs=1e-9)
    assert (rows["expected_shortfall"] >= rows["var"] - 1e-9).all()
    ours = rows.filter(IS_REPRICED)
    assert ours["var"].min() >= 0
    assert ours.select(pl.col("var").diff().over(key[:-1]).min()).item() >= -1e-9
