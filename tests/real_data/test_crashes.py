"""Crashes and perfect hedges in real histories of shares, with no warehouse."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.adjusted_returns import adjusted_returns
from gregas.quant.factors import MarketHistory
from gregas.quant.garch.monthly import filter_days, fit_months
from gregas.quant.markets import B3
from gregas.quant.measures.tails import scenario_parts
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks import Exposure
from gregas.quant.shocks.rescaled import Scenarios
from tests.support.snapshots import PAST

WINDOW = 500
AMERICANAS = dt.date(2023, 1, 12)


@pytest.fixture(scope="module")
def prices(shared_data):
    """Gives the returns of some tickers. From a date on, the first one's closes may be scaled."""
    folder = shared_data / "b3-market"
    closes = pl.read_parquet(folder / "closes.parquet")
    events = [
        pl.read_csv(folder / f"{name}.csv", try_parse_dates=True)
        for name in ("dividends", "splits")
    ]

    def of(*tickers, since=dt.date.max, factor=1.0):
        rows = closes.filter(pl.col("ticker").is_in([*tickers, "IBOV"])) if tickers else closes
        is_hit = (pl.col("date") >= since) & pl.col("ticker").is_in(tickers[:1])
        scaled = pl.col("close") * pl.when(is_hit).then(factor).otherwise(1.0)
        return adjusted_returns(rows.with_columns(close=scaled), *events, B3)

    return of


def history_of(returns, vols=None):
    rows = PAST._replace(
        returns=returns, garch_vols=PAST.garch_vols.clear() if vols is None else vols
    )
    return MarketHistory(rows, returns["date"].min(), returns["date"].max())


def garch(returns, ticker, first, last):
    own = returns.filter(ticker=ticker)
    months = np.unique(B3.month_start(B3.sessions(first, last)))
    months = pl.DataFrame({"ticker": ticker, "month": months})
    fits = fit_months(months, own, B3, window=1000, min_returns=250, significance=0.05)
    return fits, filter_days(own, fits, B3).fill_nan(None)


def parts(history, date, weights, is_calibrated=True):
    """The 99% VaR and shortfall by holding, for amounts by ticker, and the caveats."""
    scenarios = Scenarios(history, date, WINDOW, is_calibrated)
    moves = [scenarios.spot(Exposure(name, np.arange(1))) for name in weights]
    losses = -np.expm1(np.hstack([each.values for each in moves])) * list(weights.values())
    known = losses[~np.isnan(losses).any(axis=1)]
    caveats = np.bitwise_or.reduce([each.caveats for each in moves])
    return scenario_parts(known, (0.99,), is_calibrated)[0], caveats


def var(history, date, is_calibrated=True, **weights):
    return parts(history, date, weights, is_calibrated)[0][0].sum()


@pytest.mark.parametrize("status", ["possible_split", "ok"], ids=["suspected", "confirmed"])
def test_a_fall_of_77_percent_raises_risk_that_evening_and_it_stays_plausible(prices, status):
    returns = prices("LREN3", since=AMERICANAS, factor=0.23).with_columns(
        pl.col("return_status").replace("possible_split", status)
    )
    eve, *days = B3.shift(AMERICANAS, np.arange(-1, 35))
    _, vols = garch(returns, "LREN3", eve, days[-1])
    published = vols.filter(pl.col("date") >= eve.item())["vol"]
    assert published[1] > 1.5 * published[0]
    assert published.max() < 10
    history = history_of(returns, vols)
    for is_calibrated in (True, False):
        long, short = (
            np.array([var(history, day, is_calibrated, LREN3=side) for day in (eve, *days)])
            for side in (1, -1)
        )
        assert long[1] > 2 * long[0]
        assert short[1] > 2 * short[0]
        assert 0.03 < long.min() <= long.max() < 0.6
        assert 0.03 < short.min() <= short.max() < 1
    assert bool(parts(history, days[0], {"LREN3": 1})[1] & BITS["possible_split"]) == (
        status == "possible_split"
    )


def test_any_jump_in_any_history_raises_risk_within_reason(prices):
    random, usual = np.random.default_rng(23), prices()
    counts = usual.group_by("ticker").len().filter(pl.col("len") > 2200, pl.col("ticker") != "IBOV")
    sessions = B3.sessions(dt.date(2019, 6, 3), dt.date(2025, 9, 1))
    for _ in range(40):
        ticker, day = str(random.choice(sorted(counts["ticker"]))), random.choice(sessions)
        jump = random.choice([-1, -1, 1]) * np.exp(random.uniform(np.log(0.3), np.log(5)))
        returns = prices(ticker, since=day.item(), factor=np.exp(jump))
        if random.random() < 0.5:  # the options' strikes show that it was no split
            returns = returns.with_columns(pl.col("return_status").replace("possible_split", "ok"))
        history, case = history_of(returns), (ticker, day, jump)
        for side in (1, -1):
            before = var(history, B3.shift(day, -1), **{ticker: side})
            after = [
                parts(history, later, {ticker: side})[0].ravel()
                for later in B3.shift(day, [0, 1, 10, 25, 100])
            ]
            assert after[0][0] > before, case
            assert all(0.01 < each[0] < 1 for each in after), case
            assert all(each[0] <= each[1] < 1.5 for each in after), case


def test_a_suspected_split_stays_out_of_the_fit(prices):
    returns, day = prices("BRAP4"), dt.date(2024, 12, 9)
    assert returns.filter(return_status="possible_split")["date"].item() == dt.date(2021, 12, 17)
    _, vols = garch(returns, "BRAP4", day, day)
    vol, status = vols.filter(date=day).select("vol", "status").row(0)
    assert status == "ok"
    assert 0.15 < vol < 0.5
    assert 0.02 < var(history_of(returns), day, BRAP4=-1) < 0.08


def test_an_absurd_volatility_is_not_published(prices):
    returns, day = prices("BRAP4").with_columns(return_status=pl.lit("ok")), dt.date(2024, 12, 9)
    _, vols = garch(returns, "BRAP4", day, day)
    assert vols.filter(pl.col("vol") > 1.5).is_empty()
    assert 0.02 < var(history_of(returns, vols), day, False, BRAP4=-1) < 0.1


def test_risk_rests_on_no_fit_that_ignores_returns(prices):
    returns, eve, day = prices("PETR4"), dt.date(2026, 2, 27), dt.date(2026, 3, 2)
    fits, vols = garch(returns, "PETR4", eve, day)
    assert fits.filter("is_selected", fit_date=day)["alpha"].item() < 1e-6
    history = history_of(returns, vols)
    for side in (1, -1):  # it rose 4.6% that day
        assert var(history, day, PETR4=side) > 1.05 * var(history, eve, PETR4=side)
    assert var(history, day, PETR4=1) == var(history_of(returns), day, PETR4=1)


@pytest.mark.parametrize("ticker", ["IBOV", "PETR4"])
def test_a_clone_hedges_perfectly_even_in_march_2020(prices, ticker):
    returns = prices(ticker)
    clone = returns.filter(ticker=ticker).with_columns(ticker=pl.lit("TWIN3"))
    days = B3.sessions(dt.date(2020, 2, 17), dt.date(2020, 3, 31))
    # Only the original has options, whose volatility more than triples.
    implied = np.linspace(0.2, 0.7, days.size)
    surfaces = pl.DataFrame(
        {"date": days, "underlying": ticker, "expiry": B3.shift(days, 21), "status": "ok"}
        | {"years": 21 / 252, "spot": 1.0, "forward": 1.0, "discount": 1.0}
        | {"ssvi_theta": implied**2 * 21 / 252, "ssvi_rho": 0.0, "ssvi_psi": 0.0}
    )
    rows = PAST._replace(returns=pl.concat([returns, clone]), surfaces=surfaces)
    history = MarketHistory(rows, returns["date"].min(), days[-1])
    for day in days:
        outright = var(history, day, TWIN3=1)
        assert var(history, day, **{"TWIN3": 1, ticker: -1}) < 0.02 * outright


def test_contributions_do_not_reshuffle_overnight(prices):
    names = ["ABEV3", "BBAS3", "EGIE3", "ITUB4", "LREN3", "PETR4", "RADL3", "VALE3", "WEGE3"]
    history, weights = history_of(prices(*names)), dict.fromkeys(names, 1.0) | {"IBOV": -4.5}
    days = B3.sessions(dt.date(2025, 3, 3), dt.date(2026, 3, 3))
    shares = np.array([parts(history, day, weights)[0][0] for day in days])
    moved = np.abs(np.diff(shares / shares.sum(axis=1, keepdims=True), axis=0)).max(axis=1)
    # A regression pin. Parts taken from the few scenarios that set the VaR give 0.29.
    assert np.quantile(moved, 0.9) < 0.1
