"""Expiries and events within the horizon, on a synthetic market with no warehouse."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant.factors.events import EventCalendar, election_days
from gregas.quant.factors.smiles import BASIS, PARTS
from gregas.quant.markets import B3
from gregas.quant.measures.totals import portfolio_days
from gregas.quant.measures.var import forecast_risk
from gregas.quant.portfolio.holdings import rows_in_force
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.portfolio.valuation import value_rows
from gregas.quant.products.contract import ValuationRules
from gregas.quant.shocks import Move, Shocks, paths
from gregas.quant.shocks.jumps import Outlook
from tests.support.portfolios import book
from tests.support.snapshots import EXPIRY, PAST, RULES, TODAY, TOMORROW, market_data, valued

approx = pytest.approx
SIZE, DAILY_VOL = 40_000, 0.02
EVENT = (("AAAA3", (TOMORROW,)),)


class RandomWalk(Shocks):
    is_daily = True

    def spot(self, exposure):
        return Move(DAILY_VOL * np.random.default_rng(0).standard_normal((SIZE, 1)))


@pytest.mark.parametrize("sessions", [1, 6])
@pytest.mark.parametrize(
    "held", [{"AAAA3": 1, "AAAAT20": 1}, {"AAAAH20": -1}, {"AAAAH20": 1, "AAAAT20": 1}], ids=str
)
def test_losses_through_an_expiry_are_those_of_a_plain_simulation(held, sessions):
    rows = valued(held).with_columns(
        expiry=pl.when(pl.col("type") != "share").then(B3.shift(TODAY, sessions).item())
    )
    found = reprice(legs_of(rows, B3, 10), RandomWalk(SIZE), is_bounded=True).losses.sum(axis=1)
    paths = 20 * np.exp(np.random.default_rng(1).normal(0, DAILY_VOL, (10, SIZE)).cumsum(axis=0))
    at_expiry, last = paths[sessions - 1], paths[-1]
    worth = {
        "AAAA3": last,
        "AAAAH20": (last - 20) * (at_expiry > 20),
        "AAAAT20": (20 - last) * (at_expiry < 20),
    }
    expected = rows["value"].sum() - sum(size * worth[name] for name, size in held.items())
    levels = [0.01, 0.95, 0.99]
    assert np.quantile(found, levels) == approx(np.quantile(expected, levels), abs=0.08)


def over_ten_sessions(held, strike):
    """The VaR with a put at that strike which expires tomorrow."""
    rows = valued(held, stated={"AAAAT20": ("put", strike)}).with_columns(
        expiry=pl.when(pl.col("type") != "share").then(TOMORROW)
    )
    found = forecast_risk(rows, PAST, RULES.risk._replace(horizon=10)).portfolios
    return found.filter(method="calibrated", confidence=0.99)["var"].item()


def test_a_worthless_put_that_expires_on_the_way_changes_nothing():
    alone = over_ten_sessions({"AAAA3": 1}, 5.0)
    assert over_ten_sessions({"AAAA3": 1, "AAAAT20": 1}, 5.0) == approx(alone)


def test_the_paths_that_are_drawn_hardly_move_the_figure(monkeypatch):
    shuffles, figures = paths._other_sessions, []
    for seed in range(8):
        order = np.random.default_rng(seed).permutation(10)
        monkeypatch.setattr(paths, "_other_sessions", lambda *key, by=order: shuffles(*key)[by])
        figures.append(over_ten_sessions({"AAAA3": 1, "AAAAT20": 1}, 20.0))
    assert 0 < np.std(figures) < 0.03 * np.mean(figures)


class RateWalk(Shocks):
    is_daily = True

    def curve(self, exposure):
        return Move(np.array([[0.001]]))


@pytest.mark.parametrize("ticker", ["DI1N22", "DI1Q22", "DI1F25"])
def test_a_rate_s_surprises_count_up_to_the_expiry_or_the_horizon(ticker):
    rows = valued({ticker: 1})
    left = np.maximum(rows["business_days"].item() - np.arange(1, 22), 0) / 252
    loss = reprice(legs_of(rows, B3, 21), RateWalk()).losses.item()
    assert abs(loss) == approx(rows["mark"].item() * 0.001 * np.sqrt((left**2).sum()), rel=0.01)


class NoisyForward(Shocks):
    is_daily = True

    def surface(self, exposure):
        return Move(np.tile(0.003 * (np.arange(PARTS) == BASIS), (1, exposure.terms.size, 1)))


def test_a_day_s_noise_in_the_forward_does_not_add_up_over_a_month():
    def effect(horizon):
        legs = legs_of(valued({"AAAAH20": 1, "AAAAT20": -1}), B3, horizon)
        return (reprice(legs, Shocks()).losses - reprice(legs, NoisyForward()).losses).sum()

    assert effect(1) == approx(0.003 * 20, rel=0.01)
    assert effect(1) < effect(21) < 2 * effect(1)


def with_jump(size, names=("AAAA3",), vol=0.3):
    """Today's surfaces: flat, but for a jump before the first of three expiries."""
    sessions = np.array([5, 37, 60])
    years = sessions / 252
    rows = pl.DataFrame(
        {"date": TODAY, "expiry": B3.shift(TODAY, sessions), "status": "ok", "years": years}
        | {"spot": 20.0, "forward": 20.0, "discount": 1.0, "ssvi_rho": 0.0, "ssvi_psi": 0.01}
        | {"ssvi_theta": vol**2 * years + size**2}
    ).join(pl.DataFrame({"underlying": names}), how="cross")
    return PAST._replace(surfaces=pl.concat([PAST.surfaces, rows], how="diagonal"))


def calibrated(held, past, horizon=1, **events):
    stated = tuple((name, (day,)) for name, day in events.items())
    rules = RULES.risk._replace(horizon=horizon, events=stated)
    rows = forecast_risk(valued(held), past, rules).portfolios
    return rows.filter(method="calibrated", confidence=0.99).row(0, named=True)


def test_elections_fall_on_the_days_on_which_they_were_held():
    held = ["2010-10-03", "2010-10-31", "2014-10-05", "2014-10-26", "2018-10-07", "2018-10-28"]
    assert [str(day) for day in election_days() if "2010" <= str(day) < "2019"] == held


def test_a_jump_is_the_variance_in_excess_of_the_next_expiry_s():
    past = with_jump(0.08)
    calendar = EventCalendar(B3, past.surfaces, past.garch_vols, (), pl.Series([TODAY]))
    events = np.array([TOMORROW, dt.date(2023, 1, 2)], "datetime64[D]")
    found = calendar.term_structure(TODAY, "AAAA3").jump_variances(events)
    assert found == approx([0.08**2, np.nan], nan_ok=True)


def test_a_dated_jump_is_in_the_figure_and_an_undated_one_is_flagged():
    past, held = with_jump(0.08), {"AAAA3": 100}
    undated, dated = calibrated(held, past), calibrated(held, past, AAAA3=TOMORROW)
    assert "priced_jump" in undated["caveats"]
    assert "known_event" in dated["caveats"]
    assert "priced_jump" not in dated["caveats"]
    ordinary = -np.log1p(-undated["var"] / 2000)
    assert -np.log1p(-dated["var"] / 2000) == approx(np.hypot(ordinary, 2.4 * 0.08), rel=0.1)
    assert "jump" not in (calibrated(held, with_jump(0.0))["caveats"] or "")


def test_a_company_s_event_moves_every_class_of_its_shares():
    past = with_jump(0.08)
    calendar = EventCalendar(
        B3, past.surfaces, past.garch_vols, (("AAAA3", (TOMORROW,)),), pl.Series([TODAY])
    )
    outlook = Outlook(calendar, TODAY, 1)
    (jump,), (other,) = outlook.jumps("AAAA3"), outlook.jumps("AAAA4")
    assert (other.leader, other.variance) == (jump.leader, approx(0.08**2))
    assert outlook.jumps("BBBB3") == ()


def test_an_event_adds_what_a_plain_simulation_of_its_jump_does():
    ordinary = np.random.default_rng(5).normal(0, 0.02, (20, 500))
    calendar = EventCalendar(
        B3, with_jump(0.03).surfaces, PAST.garch_vols, EVENT, pl.Series([TODAY])
    )
    outlook, errors = Outlook(calendar, TODAY, 1), []
    for daily in ordinary:
        jumps = outlook.returns("AAAA3", np.array([1]), (500,), lambda name, own=daily: own)
        every = daily[:, None] + np.random.default_rng(6).normal(0, 0.03, 400)
        errors.append(np.sort(daily + jumps[:, 0])[2:7].mean() / np.quantile(every, 0.009) - 1)
    assert np.sqrt(np.mean(np.square(errors))) < 0.04


def test_classes_that_price_an_event_differently_still_hedge_each_other():
    both = [with_jump(size, [name]).surfaces for name, size in (("AAAA3", 0.03), ("AAAA4", 0.08))]
    calendar = EventCalendar(B3, pl.concat(both), PAST.garch_vols, EVENT, pl.Series([TODAY]))
    outlook = Outlook(calendar, TODAY, 1)
    assert outlook.jumps("AAAA4")[0].variance == outlook.jumps("AAAA3")[0].variance > 0


def test_an_event_counts_only_within_the_horizon():
    past, held, later = with_jump(0.08), {"AAAA3": 100}, B3.shift(TODAY, 4).item()
    assert calibrated(held, past, 3, AAAA3=later)["var"] == calibrated(held, past, 3)["var"]
    assert calibrated(held, past, 4, AAAA3=later)["var"] > 1.5 * calibrated(held, past, 4)["var"]


def test_a_straddle_loses_the_variance_that_the_event_takes_away():
    past, held = with_jump(0.08), {"AAAAH20": 1, "AAAAT20": 1}
    day = calibrated(held, past, AAAA3=TOMORROW)
    crushed = 1 - np.sqrt(1 - 0.08**2 / (0.3**2 * B3.years(TODAY, EXPIRY)))
    assert day["var"] > crushed * day["value"] > 1.5 * calibrated(held, past)["var"]


@pytest.mark.parametrize("held", [{"AAAA3": 100}, {"DI1F25": 1}], ids=str)
def test_an_event_that_no_option_sizes_is_flagged(held):
    day = calibrated(held, PAST, IBOV=TOMORROW)
    assert "unpriced_event" in day["caveats"]
    assert day["var"] == calibrated(held, PAST)["var"]


def test_an_event_of_the_whole_market_leaves_a_hedge_in_place():
    past = with_jump(0.08, ["IBOV"])
    outright = calibrated({"IBOV": 1}, past, IBOV=TOMORROW)["var"]
    assert outright > 15_000
    assert calibrated({"IBOV": 1, "WINQ22": -5}, past, IBOV=TOMORROW)["var"] < 0.05 * outright


def test_a_holding_without_a_profit_leaves_the_rest_s_but_a_day_to_come_has_none():
    rows = valued({"AAAA3": 100, "IBOV": 1, "CAIXA": 5})
    is_index = pl.col("ticker") == "IBOV"

    def day(is_missing, status):
        amended = rows.with_columns(
            pl.when(~is_missing).then("pnl"),
            pnl_status=pl.when(is_missing).then(pl.lit(status)).otherwise("pnl_status"),
        )
        return portfolio_days(amended).select("pnl", "pnl_status", "without_pnl").row(0)

    for status in ("unknown_event", "pending"):
        assert day(is_index, status) == (approx(20), "partial", "IBOV (1)")
    assert day(pl.col("type") == "share", "pending") == (None, "pending", None)


@pytest.mark.parametrize(("index", "point"), [("SMLL", 0.1), ("IBBR", 1.0), ("IBXL", 1.0)])
def test_another_index_s_option_has_its_own_point_and_settles_in_cash(index, point):
    data = market_data(["AAAAH20"])
    data = data._replace(
        terms=data.terms.with_columns(underlying=pl.lit(index), expiry=TODAY, multiplier=None),
        closes=data.closes.with_columns(pl.col("ticker").replace("IBOV", index)),
    )
    days = pl.DataFrame({"portfolio": "mine", "date": TODAY})
    rows = value_rows(rows_in_force(book(("mine", "AAAAH20", 1)), days), data, ValuationRules())
    assert rows["value"].to_list() == approx([point * (100_000 - 20)])
