"""The Esscher stages and views on small synthetic markets."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from gregas.quant import black_scholes
from gregas.quant.esscher.chain import LEVELS
from gregas.quant.esscher.pricing import price_chain
from gregas.quant.markets import B3, US
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.settings.research import EsscherSettings
from tests.support.warehouses import assert_same_results, query, run, small_market, store

STAGES = ("esscher", "esscher_futures")
DAY, EXPIRY = dt.date(2022, 3, 31), dt.date(2022, 5, 20)


def choose(warehouse, **esscher):
    warehouse.settings = Settings(esscher=EsscherSettings(**esscher))


def closes(ticker, returns, market=B3, last_close=100.0):
    levels = np.exp(np.append(0, np.cumsum(returns)))
    days = market.shift(DAY, np.arange(1 - levels.size, 1))
    return pl.DataFrame({"date": days, "ticker": ticker, "close": last_close * levels / levels[-1]})


def quotes(underlying, strikes=(100.0,), kind="call", expiry=EXPIRY, date=DAY, **columns):
    return pl.DataFrame({"strike": strikes, **{"close": 4.0} | columns}).with_columns(
        date=date,
        expiry=expiry,
        underlying=pl.lit(underlying),
        type=pl.lit(kind),
        ticker=pl.format(underlying + kind.upper() + "{}", pl.col("strike").cast(pl.Int64)),
    )


def flat_rate(curve="CDI"):
    return pl.DataFrame({"date": [DAY], "curve": curve, "business_days": 1, "rate": 0.1})


def noise(size):
    return np.random.default_rng(size).standard_t(5, size) / 70


def test_prices_come_from_the_window_of_adjusted_returns_that_ends_on_the_date(warehouse):
    returns = noise(300)
    prices = closes("AAAA3", returns)
    ex_date = prices["date"][-20]
    unadjusted = pl.when(pl.col("date") < ex_date).then(2).otherwise(1) * pl.col("close")
    store(
        warehouse,
        prices=prices.with_columns(close=unadjusted),
        splits=pl.DataFrame({"ticker": "AAAA3", "ex_date": [ex_date], "factor": 2.0}),
        curve_vertices=flat_rate(),
        option_quotes=pl.concat([quotes("AAAA3", [95.0, 110.0], kind) for kind in ("call", "put")]),
    )
    for window in (200, 60):  # a changed setting recomputes
        choose(warehouse, window=window)
        run(warehouse, stages=STAGES)
        rows = query(warehouse, "FROM esscher_prices ORDER BY type, strike")
        terms = ([True, True, False, False], 100.0, [95, 110, 95, 110], 34 / 252, math.log(1.1))
        expected = price_chain(returns[-window:], 34, *terms, market_prices=4.0)
        vol = returns[-window:].std(ddof=1) * math.sqrt(252)
        assert rows["esscher_price"].to_numpy() == pytest.approx(expected.prices)
        assert rows["esscher_theta"].to_numpy() == pytest.approx(expected.theta)
        assert rows["implied_esscher_theta"].to_numpy() == pytest.approx(expected.implied_thetas)
        assert rows["black_scholes_price"].to_numpy() == pytest.approx(
            black_scholes.price(*terms, 0.0, vol)
        )
        repriced = black_scholes.price(*terms, 0.0, rows["esscher_vol"].to_numpy())
        assert repriced == pytest.approx(expected.prices)
        quantiles = query(warehouse, "FROM esscher_quantiles ORDER BY measure, probability")
        assert quantiles["probability"].to_list() == 2 * LEVELS.tolist()
        assert quantiles["log_return"].to_numpy() == pytest.approx(
            expected.distributions[:, 4:].ravel(), abs=1e-7
        )


def test_every_quote_keeps_a_row_that_says_what_it_lacks(warehouse):
    histories = {
        "GOOD3": noise(200),
        "FLAT3": np.zeros(200),
        "RISE3": 0.002 + np.abs(noise(200)) / 9,
        "FALL3": -np.abs(noise(200)) / 9,
        "NEWW3": noise(30),
        "SPLT3": np.append(-0.69, noise(199)),
    }
    options = [
        *(quotes(name) for name in (*histories, "NONE3")),
        quotes("GOOD3", [101.0], expiry=DAY),
        quotes("GOOD3", [102.0], date=dt.date(2022, 3, 2)),
        quotes("GOOD3", [103.0], close=None, bid=1.0),
        quotes("GOOD3", [104.0], "put", close=103.0),
    ]
    store(
        warehouse,
        prices=pl.concat(closes(name, returns) for name, returns in histories.items()),
        curve_vertices=flat_rate(),
        option_quotes=pl.concat(options, how="diagonal_relaxed"),
    )
    run(warehouse, stages=STAGES)
    rows = query(
        warehouse,
        "SELECT ticker, status, implied_status, esscher_price IS NOT NULL, "
        "implied_esscher_theta IS NOT NULL, possible_splits FROM esscher_prices ORDER BY ticker",
    )
    assert rows.rows() == [
        ("FALL3CALL100", "returns_below_rate", "above_range", False, False, 0),
        ("FLAT3CALL100", "constant_prices", "no_model", False, False, 0),
        ("GOOD3CALL100", "ok", "ok", True, True, 0),
        ("GOOD3CALL101", "expired", "no_model", False, False, 0),
        ("GOOD3CALL102", "no_rate", "no_model", False, False, 0),
        ("GOOD3CALL103", "ok", "no_price", True, False, 0),
        ("GOOD3PUT104", "ok", "above_range", True, False, 0),
        ("NEWW3CALL100", "short_history", "no_model", False, False, 0),
        ("NONE3CALL100", "no_spot", "no_model", False, False, 0),
        ("RISE3CALL100", "returns_above_rate", "below_range", False, False, 0),
        ("SPLT3CALL100", "ok", "ok", True, True, 1),
    ]


def test_us_prices_grow_at_the_rate_less_the_yield_over_calendar_time(warehouse):
    returns, years, strikes = noise(200), 50 / 365, [95.0, 100.0, 105.0]
    terms = (100.0, strikes, years, math.log(1.1), 0.04)
    options = [
        quotes("SPX", strikes, kind, close=black_scholes.price(kind == "call", *terms, 0.25))
        for kind in ("call", "put")
    ]
    store(
        warehouse,
        prices=closes("SPX", returns, US),
        curve_vertices=flat_rate("USD"),
        option_quotes=pl.concat(options),
    )
    choose(warehouse, variant="gbm")
    run(warehouse, stages=STAGES)
    calls = query(warehouse, "FROM esscher_prices WHERE type = 'call' ORDER BY strike")
    vol = returns.std(ddof=1) * math.sqrt(35 / years)  # 35 sessions
    expected = black_scholes.price(True, *terms, vol)
    assert calls["esscher_price"].to_numpy() == pytest.approx(expected)
    assert calls["black_scholes_price"].to_numpy() == pytest.approx(expected)

    choose(warehouse)
    run(warehouse, stages=STAGES)
    call, put = query(warehouse, "FROM esscher_prices WHERE strike = 100 ORDER BY type")[
        "esscher_price"
    ]
    parity = 100 * (math.exp(-0.04 * years) - 1.1**-years)
    assert call - put == pytest.approx(parity, abs=1e-7, rel=0)


@pytest.mark.parametrize(
    ("market", "underlying", "curve", "status"),
    [
        (B3, "IBOV", "CDI", "ok"),
        (B3, "IBOV", None, "no_rate"),
        (US, "SPX", "USD", "no_dividend_yield"),
    ],
)
def test_futures_are_priced_on_days_without_options(warehouse, market, underlying, curve, status):
    returns = noise(200)
    future = {"date": [DAY], "ticker": "FUT", "underlying": underlying, "expiry": EXPIRY}
    store(
        warehouse,
        prices=closes(underlying, returns, market),
        futures=pl.DataFrame(future | {"settlement": 100.9}),
        **({"curve_vertices": flat_rate(curve)} if curve else {}),
    )
    run(warehouse, stages=STAGES)
    (row,) = query(warehouse, "FROM esscher_futures").iter_rows(named=True)
    weights = np.exp(row["implied_esscher_theta"] * returns)
    growth = np.average(np.exp(returns), weights=weights)
    assert 100 * growth ** row["business_days"] == pytest.approx(100.9, rel=1e-11)
    assert row["status"] == status
    assert (row["esscher_price"] is None) == (row["esscher_theta"] is None) == (status != "ok")


def test_a_future_is_worth_the_forward(warehouse):
    store(
        warehouse,
        prices=closes("IBOV", noise(200), last_close=120_000.0),
        curve_vertices=flat_rate(),
        futures=pl.DataFrame({"date": [DAY], "ticker": "INDM22", "settlement": 122_000.0}),
    )
    run(warehouse, stages=STAGES)
    (row,) = query(warehouse, "FROM esscher_futures").iter_rows(named=True)
    forward = 120_000 * 1.1 ** (52 / 252)
    assert row["esscher_price"] == pytest.approx(forward, rel=1e-9)
    assert row["price_error"] == pytest.approx(forward - 122_000)
    assert row["implied_esscher_theta"] < row["esscher_theta"]


def test_each_model_is_placed_against_bid_and_ask(warehouse):
    # Both models give between 3 and 6 for these calls.
    book = {"bid": [7.0, 3.0, 1.0, None], "ask": [8.0, 6.0, 2.0, 5.0]}
    store(
        warehouse,
        prices=closes("AAAA3", noise(200)),
        curve_vertices=flat_rate(),
        option_quotes=quotes("AAAA3", [99.0, 100.0, 101.0, 102.0], **book),
    )
    run(warehouse, stages=STAGES)
    rows = query(warehouse, "FROM esscher_bid_ask ORDER BY strike")
    assert rows["esscher_position"].to_list() == ["below", "inside", "above"]
    assert rows["black_scholes_position"].to_list() == ["below", "inside", "above"]


def test_garch_variant_starts_from_the_days_volatility(warehouse):
    market = small_market(("AAAA3",), option_days=1, history=330)
    spot = market["prices"]["close"][-1]
    tomorrow = quotes("AAAA3", [float(round(spot))], expiry=dt.date(2022, 4, 1), close=0.5)
    young = closes("BBBB4", noise(150))
    market["prices"] = pl.concat([market["prices"], young])
    market["option_quotes"] = pl.concat([tomorrow, quotes("BBBB4")])
    store(warehouse, **market)
    choose(warehouse, variant="garch", window=50)
    run(warehouse, DAY, DAY, stages=STAGES)
    vol = query(warehouse, "FROM garch_vols WHERE date = ? AND vol > 0", DAY)["vol"].item()
    deviation = query(warehouse, "FROM esscher_distributions WHERE measure = 'physical'")
    assert deviation["deviation"].item() == pytest.approx(vol / math.sqrt(252))
    statuses = query(warehouse, "FROM esscher_prices ORDER BY underlying")["status"]
    assert statuses.to_list() == ["ok", "no_garch_vol"]


@pytest.mark.parametrize(
    "chosen", [{}, {"engine": "bootstrap", "paths": 500}, {"variant": "garch"}]
)
def test_day_by_day_loading_gives_the_rows_of_one_backfill(tmp_path, chosen):
    market = small_market(last=dt.date(2022, 4, 1), option_days=2, history=310)
    days = market["option_quotes"]["date"].unique().sort()
    outcomes = []
    for name, ends in {"backfill": days[-1:], "daily": days}.items():
        (tmp_path / name).mkdir()
        with open_warehouse(Home.find(tmp_path / name)) as warehouse:
            choose(warehouse, window=30, **chosen)
            loaded = dt.date.min
            for end in ends:
                is_new = pl.col("date").is_between(loaded, end, closed="right")
                store(warehouse, **{table: rows.filter(is_new) for table, rows in market.items()})
                run(warehouse, days[0], end, stages=STAGES)
                loaded = end
            rows = query(warehouse, "FROM esscher_prices")
            assert rows["status"].to_list() == ["ok"] * market["option_quotes"].height
            assert rows["standard_error"].is_not_null().all() == ("engine" in chosen)
            tables = ("esscher_prices", "esscher_expiries", "esscher_distributions")
            outcomes.append(
                {name: query(warehouse, f"FROM {name} ORDER BY ALL") for name in tables}
            )
    assert_same_results(*outcomes)


def test_a_minimum_beyond_the_window_is_refused():
    with pytest.raises(ValidationError, match="min_returns cannot exceed window"):
        EsscherSettings(window=100, min_returns=101)
