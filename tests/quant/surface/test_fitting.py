"""The fit, on synthetic chains whose surface is known."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.quant.markets import B3, US
from gregas.quant.surface import borrowing, factors, mark_options
from gregas.quant.surface.memory import MEMORY
from tests.support.surfaces import (
    TODAY,
    arbitrages,
    chain,
    closes,
    fit,
    session,
    surface_arbitrages,
)

IS_CALL = pl.col("type") == "call"


def vol_error(quotes, surfaces, market=B3):
    marks = mark_options(quotes.filter(date=TODAY), surfaces, market)
    return (marks["mark_vol"] - marks["true_vol"]).abs().max()


def quoted(surfaces):
    return surfaces.filter(pl.col("quotes_used") > 0, date=TODAY)


def forward_error(quotes, surfaces, market=B3):
    marks = mark_options(quotes, surfaces, market)
    return (marks["forward"] / marks["true_forward"] - 1).abs().max()


def days_before(count=5, **market):
    return pl.concat(chain(session(-back), **market) for back in range(count, 0, -1))


def few(quotes, count=3):
    return quotes.filter(IS_CALL, expiry=session(15))[8 : 8 + count]


@pytest.mark.parametrize("vol", [0.08, 0.3, 1.5])
@pytest.mark.parametrize("spot", [0.5, 30.0, 120_000.0])
def test_a_clean_chain_gives_back_its_surface(vol, spot):
    quotes = chain(vol=vol, spot=spot)
    surfaces = fit(quotes)
    assert vol_error(quotes, surfaces) < 0.01 * vol
    assert quoted(surfaces)["status"].to_list() == ["ok"] * 3
    assert quoted(surfaces)["fit_error"].max() < 0.01 * vol


def test_bids_and_asks_are_enough_and_an_old_close_is_ignored():
    true = pl.col("true")
    quotes = chain().with_columns(bid=true * 0.98, ask=true * 1.02, close=true * 1.2, quantity=0)
    assert vol_error(quotes, fit(quotes)) < 0.002


def test_trade_counts_may_be_unknown_and_more_trades_weigh_more():
    assert vol_error(chain(), fit(chain().drop("trades"))) < 0.003
    low = chain(vol=0.3).with_columns(trades=pl.lit(1, pl.Int64))
    high = chain(vol=0.32).with_columns(trades=pl.lit(500, pl.Int64))
    assert quoted(fit(pl.concat([low, high])))["atm_vol"].min() > 0.315


@pytest.mark.parametrize("factor", [0.01, 0.5, 2, 100])
@pytest.mark.parametrize("row", [0, 49, 101])
def test_one_absurd_print_does_not_bend_a_liquid_day(factor, row):
    quotes = chain()
    quotes[row, "close"] *= factor
    assert vol_error(quotes, fit(quotes)) < 0.003


@pytest.mark.parametrize("factor", [0.2, 3, 10])
def test_a_days_only_print_if_absurd_bends_neither_that_day_nor_the_next(factor):
    absurd = few(chain(session(-1)), 1).with_columns(pl.col("close") * factor)
    earlier = pl.concat(few(chain(session(-back))) for back in range(2, 8))
    surfaces = fit(pl.concat([earlier, absurd, few(chain(), 1)]))
    assert (surfaces.filter(expiry=session(15))["atm_vol"] - 0.3).abs().max() < 0.02


def test_trades_made_before_a_late_move_are_marked_at_the_close():
    late = chain(spot=29.7).with_columns(underlying_price=30.0, trades=pl.lit(2, pl.Int64))
    surfaces = quoted(fit(late))
    np.testing.assert_allclose(surfaces["forward"] * surfaces["discount"], 30, rtol=0.001)
    np.testing.assert_allclose(surfaces["atm_vol"], 0.3, atol=0.01)


@pytest.mark.parametrize("vol", [0.15, 0.33, 1.2])
def test_a_liquid_day_does_not_lag(vol):
    quotes = pl.concat([days_before(), chain(vol=vol)])
    assert vol_error(quotes, fit(quotes)) < 0.01 * vol


def test_a_thin_day_takes_its_level_from_its_quotes_and_its_shape_from_earlier_days():
    truth = chain(vol=0.33, rho=0.3)
    surfaces = fit(pl.concat([days_before(rho=0.3), few(truth)]))
    assert surfaces.filter(date=TODAY)["status"].to_list() == ["thin", *["extrapolated"] * 3]
    near = truth.filter(expiry=session(15))
    assert vol_error(near, surfaces) < 0.01 < vol_error(near, fit(few(truth)))


def test_a_day_with_no_quotes_is_carried_and_moves_with_garch():
    dates = [session(-back) for back in range(5, -1, -1)]
    days = pl.DataFrame({"date": dates, "underlying": "AAAA3"})

    def carried(last_garch):
        garch = days.with_columns(vol=pl.Series([0.25] * 5 + [last_garch]), status=pl.lit("ok"))
        today = fit(days_before(), closes(dates), garch, days=days).filter(date=TODAY)
        assert set(today["status"]) == {"carried"}
        assert set(today["forward_source"]) == {"earlier_days"}
        return today["atm_vol"][0]

    assert carried(0.25) == pytest.approx(0.3, abs=0.003)
    assert 0.4 < carried(0.5) <= 0.6


def test_with_no_telling_quote_the_status_names_the_fallback():
    useless = chain(deviations=[-9.0], expiries=[15]).filter(IS_CALL)
    dates = [session(-back) for back in range(30)]
    prices = closes(dates, log_return=0.5 / np.sqrt(252))
    garch = pl.DataFrame({"date": [TODAY], "underlying": "AAAA3", "vol": 0.5, "status": "ok"})
    no_curve = pl.DataFrame(
        {"date": [session(-50)], "curve": "CDI", "business_days": 1, "rate": 0.1}
    )
    for status, vol, surfaces in (
        ("garch", 0.5, fit(useless, garch=garch)),
        ("historical", 0.5, fit(useless, prices)),
        ("assumed", 0.35, fit(useless)),
        ("no_spot", None, fit(useless.drop("underlying_price"))),
        ("no_rate", None, fit(useless, vertices=no_curve)),
    ):
        mark = mark_options(useless, surfaces, B3).row(0, named=True)
        assert {mark["status"], *surfaces["status"]} == {status}
        assert surfaces["atm_vol"][0] == (vol and pytest.approx(vol, abs=0.03))
        assert (mark["mark"] is None) == (vol is None)


def test_nothing_older_than_the_memory_counts():
    def today(back):
        return fit(pl.concat([chain(session(-back), vol=0.4), few(chain())])).filter(date=TODAY)

    alone = fit(few(chain()))
    assert_frame_equal(today(MEMORY + 1), alone, check_exact=True)
    assert today(MEMORY)["atm_vol"][0] != alone["atm_vol"][0]


def test_a_split_leaves_the_memory_whole():
    halved = chain(spot=15.0)
    surfaces = fit(pl.concat([days_before(), few(halved, 1)]))
    assert vol_error(halved, surfaces) == pytest.approx(
        vol_error(chain(), fit(pl.concat([days_before(), few(chain(), 1)]))), abs=1e-4
    )


@pytest.mark.parametrize(("underlying", "market"), [("IBOV", B3), ("SPX", US), ("AAAA3", B3)])
def test_parity_gives_the_forward(underlying, market):
    quotes = chain(dividend_yield=0.03, underlying=underlying, market=market)
    surfaces = fit(quotes, market=market)
    assert set(surfaces["forward_source"]) == {"parity"}
    assert forward_error(quotes, surfaces, market) < 0.001  # carry is off by 0.01


def test_calls_alone_get_plain_carry():
    surfaces = fit(chain(dividend_yield=0.03).filter(IS_CALL))
    assert set(surfaces["forward_source"]) == {"carry"}
    np.testing.assert_allclose(surfaces["forward"] * surfaces["discount"], 30, rtol=1e-12)


@pytest.mark.parametrize(("scale", "source"), [(1, "futures"), (1000, "carry")])
def test_a_future_on_the_right_scale_is_the_forward(scale, source):
    quotes = chain(dividend_yield=0.03, underlying="IBOV").filter(IS_CALL)
    futures = quotes.select(
        "date", "underlying", "expiry", settlement=pl.col("true_forward") * scale
    )
    surfaces = fit(quotes, futures=futures.unique())
    assert set(surfaces["forward_source"]) == {source}
    assert (forward_error(quotes, surfaces) < 1e-6) == (source == "futures")


def ignore_borrowing_fees(monkeypatch):
    """No share is then hard to borrow, so no call may be worth exercising."""
    monkeypatch.setattr(borrowing, "_LEAST_FEE", np.inf)
    monkeypatch.setattr(factors, "_HIGH_FEE", np.inf)


@pytest.mark.parametrize(("dividend_yield", "sees_fees"), [(0.08, True), (0.3, False)])
def test_american_calls_among_european_ones_raise_the_forward_rather_than_break_the_chain(
    dividend_yield, sees_fees, monkeypatch
):
    if not sees_fees:
        ignore_borrowing_fees(monkeypatch)
    quotes = chain(dividend_yield=dividend_yield, deviations=np.linspace(-5, 2, 29))
    is_american = IS_CALL & (pl.col("strike").rank("dense") % 2 == 0)
    mixed = quotes.with_columns(
        style=pl.when(is_american).then(pl.lit("american")).otherwise("style")
    )
    assert "convex" in arbitrages(mark_options(mixed, fit(quotes), B3))
    surfaces = fit(mixed)
    assert set(quoted(surfaces)["forward_source"]) == {"exercise_bound"}
    assert arbitrages(mark_options(mixed, surfaces, B3)) == {}


@pytest.mark.parametrize("has_books", [True, False])
def test_a_share_that_is_hard_to_borrow_gets_the_forward_that_its_options_show(has_books):
    quotes = chain(dividend_yield=0.6, deviations=np.linspace(-4, 2, 25))
    is_american = IS_CALL & (pl.col("strike").rank("dense") % 2 == 0)
    price = pl.max_horizontal("true", is_american * (30 - pl.col("strike")))
    quotes = quotes.with_columns(
        style=pl.when(is_american).then(pl.lit("american")).otherwise("style"), close=price
    )
    if has_books:
        quotes = quotes.with_columns(bid=0.98 * price, ask=1.02 * price)
    surfaces = fit(quotes)
    assert set(quoted(surfaces)["forward_source"]) == {"parity"}
    assert forward_error(quotes, surfaces) < 0.01  # carry is off by 0.2
    marks = mark_options(quotes, surfaces, B3)
    assert arbitrages(marks, may_exercise=True) == {}
    # Each style is still in order by itself, but American calls now cover dearer European ones.
    is_european_call = IS_CALL & (pl.col("style") == "european")
    dear = marks.with_columns(mark=pl.col("mark") + is_european_call * 1.0)
    assert {"monotone", "convex"} <= arbitrages(dear, may_exercise=True).keys()


def test_a_price_out_of_step_with_the_close_does_not_move_an_assumed_volatility():
    under_its_payoff = chain(deviations=[-0.4], expiries=[15]).filter(IS_CALL)
    surfaces = fit(under_its_payoff.with_columns(close=0.1))
    assert set(surfaces["status"]) == {"assumed"}
    np.testing.assert_allclose(surfaces["atm_vol"], 0.35)


def test_early_exercise_of_american_puts_does_not_pass_for_a_dividend():
    exercise = (pl.col("strike") - 30) * ~IS_CALL
    quotes = chain(underlying="AAPL", market=US).with_columns(
        close=pl.max_horizontal("true", exercise), style=pl.lit("american")
    )
    surfaces = fit(quotes, market=US)
    marks = mark_options(quotes, surfaces, US)
    assert forward_error(quotes, surfaces, US) < 0.0005
    assert "exercise_value" in marks["status"]
    assert arbitrages(marks) == {}


def wild_market(seed):
    """Chains of any size, level and noise, with absurd prints and books, over a few days."""
    random, chains = np.random.default_rng(seed), []
    for number, back in np.ndindex(12, 3):
        quotes = chain(
            session(-back),
            vol=np.exp(random.normal(-1, 0.9)),
            spot=10 ** random.uniform(-0.5, 5),
            dividend_yield=random.normal(0, 0.1),
            expiries=np.unique(np.exp(random.uniform(0, 6.5, random.integers(1, 9))).astype(int)),
            deviations=random.normal(0, 2, random.integers(1, 12)),
            underlying=f"WILD{number}",
        )
        noises = np.exp(
            (random.uniform(0, 0.5) * random.standard_t(2, (3, len(quotes)))).clip(-9, 9)
        )
        noises[random.random(noises.shape) < 0.3] = np.nan
        prices = pl.DataFrame(
            noises.T * quotes["true"].to_numpy()[:, None], ["close", "bid", "ask"]
        )
        is_american = IS_CALL & pl.Series(random.random(len(quotes)) < 0.5)
        quotes = quotes.with_columns(
            *prices.fill_nan(None).select(pl.all().round(2)),
            strike=pl.col("strike").round_sig_figs(2).clip(0.01),
            style=pl.when(is_american).then(pl.lit("american")).otherwise("style"),
            trades=pl.Series(random.integers(0, 30, len(quotes))),
            ticker=pl.int_range(pl.len()).cast(pl.String),
        )
        chains.append(quotes)
    return pl.concat(chains)


@pytest.mark.parametrize("sees_fees", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_whatever_the_quotes_every_one_is_marked_with_no_arbitrage(seed, sees_fees, monkeypatch):
    if not sees_fees:
        ignore_borrowing_fees(monkeypatch)
    quotes = wild_market(seed)
    surfaces = fit(quotes)
    marks = mark_options(quotes, surfaces, B3)
    numbers = marks.select("mark", "mark_vol", "delta", "gamma", "vega", "theta", "rho")
    assert np.isfinite(numbers.to_numpy()).all()
    assert arbitrages(marks, may_exercise=sees_fees) == {}
    assert surface_arbitrages(surfaces) == {}


def test_neither_the_order_of_rows_nor_other_underlyings_move_a_bit():
    quotes = wild_market(0)
    together = fit(quotes.sample(fraction=1, shuffle=True, seed=1))
    for name in ("WILD0", "WILD7"):
        alone = fit(quotes.filter(underlying=name))
        assert_frame_equal(alone, together.filter(underlying=name), check_exact=True)
