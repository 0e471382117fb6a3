"""DI1, cash, stated terms, deliveries and partial figures, by hand, on a synthetic market."""

import datetime as dt
from unittest.mock import Mock

import polars as pl
import pytest

from gregas.quant.measures import var
from gregas.quant.portfolio import repricing
from gregas.quant.portfolio.notices import notices
from gregas.tasks.engine import catalog
from gregas.tasks.engine.surveyor import Surveyor
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.stages import portfolio_plan
from gregas.tasks.summaries.portfolio_backtests import SUMMARIES
from tests.support.portfolios import book, bs, closes, february, flat_curve, frame, quotes, years
from tests.support.warehouses import query, run, store

approx = pytest.approx

DAYS = MON, TUE, WED, THU, FRI = february(14, 15, 16, 17, 18)
MARCH, JANUARY, LATER = dt.date(2022, 3, 18), dt.date(2023, 1, 2), dt.date(2025, 1, 2)
SPOTS = dict(zip(DAYS, (30, 31, 32, 33, 17), strict=True))  # two for one on Friday
RATES = dict(zip(DAYS[:4], (0.12, 0.125, 0.125, 0.12), strict=True))
SERIES = [("C28", "call", 28.0), ("P28", "put", 28.0), ("C35", "call", 35.0), ("P35", "put", 35.0)]


def pu(day, expiry):
    return 100_000 / (1 + RATES[day]) ** years(day, expiry)


MARKET = {
    "prices": closes(AAAA3=SPOTS, OLDD3={MON: 10, TUE: 11}, NEWW3={WED: 12, THU: 13, FRI: 14}),
    "splits": frame("ticker ex_date factor", [("AAAA3", FRI, 2.0)]),
    "curve_vertices": flat_curve(DAYS),
    "futures": frame(
        "date ticker settlement",
        [
            (day, *it)
            for day in RATES
            for it in (("DI1F23", pu(day, JANUARY)), ("DI1F25", pu(day, LATER)))
        ],
    ),
    "option_quotes": quotes(
        *(
            (day, ticker + tag, "AAAA3", kind, strike, expiry, price)
            for day in (MON, TUE)
            for tag, expiry in (("", WED), ("M", MARCH))
            for ticker, kind, strike in SERIES
            if (price := bs(kind, SPOTS[day], strike, years(day, expiry), 0.9, RATES[day]))
        )
    ),
    "contracts": frame(
        "ticker expiry underlying type strike", [("NEVER", MARCH, "AAAA3", "call", 31.0)]
    ),
}
BOOK = book(
    ("rates", "DI1F23", 10, MON),
    ("rates", "DI1F24", -3, MON),
    ("cash", "CAIXA", -500, MON),
    ("cash", "AAAA3", 100, MON),
    ("stated", "NEVER", 100, MON),
    ("assigned", "P35", -100, MON),
    ("lapsing", "P28", -100, MON),
    *(
        ("conversion", ticker, size, MON)
        for ticker, size in (("AAAA3", 9), ("C28", -9), ("P28", 9))
    ),
    ("restated", "C28", 100, MON),
    ("restated", "AAAA3", 1, THU),
    ("constant", "C28", 100),
    ("whole", "AAAA3", 100, MON),
    ("partial", "AAAA3", 100, MON),
    ("partial", "TYPO3", -2500, MON),
    ("partial", "C28", 7, MON, dt.date(2022, 1, 21)),
    ("vanishing", "OLDD3", 10, MON),
)
TABLES = ("positions", "var", "values", "dv01", "rate_stress", "deliveries", "contributions")


def computed(folder, settings="", amend=None, **more):
    home = Home.find(folder)
    home.settings_file.write_text(f"[book]\nreplay_days = 8\n{settings}")
    with open_warehouse(home) as warehouse:
        outcome = store(warehouse, **MARKET | {"positions": BOOK} | more)
        assert (outcome.outcome, outcome.rows_quarantined) == ("loaded", 0)
        if amend:
            query(warehouse, amend)
        run(warehouse, stages=["portfolio_var"])
        found = {name: query(warehouse, f"FROM portfolio_{name} ORDER BY ALL") for name in TABLES}
        found["backtests"] = query(warehouse, "FROM var_backtests")
    return lambda table, portfolio, **where: found[table].filter(portfolio=portfolio, **where)


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    return computed(tmp_path_factory.mktemp("whole-books"))


def held(ask, portfolio, date):
    return dict(ask("positions", portfolio, date=date).select("ticker", "quantity").rows())


def test_a_di1_earns_its_change_of_price_less_the_overnight_rate(ask):
    future = ask("positions", "rates", ticker="DI1F23", date=MON).row(0, named=True)
    earned = 10 * (pu(TUE, JANUARY) - pu(MON, JANUARY) * 1.1 ** (1 / 252))
    assert (future["value"], future["pnl"], future["cash_delta"]) == approx((0, earned, 0))
    assert future["rate_pnl"] == approx(earned, rel=0.03)
    bumped = 100_000 / 1.1201 ** years(MON, JANUARY)
    assert future["dv01"] == approx(10 * (bumped - pu(MON, JANUARY)), rel=1e-3)


def test_a_di1_with_no_settlement_takes_the_curve_and_never_the_overnight_rate(ask):
    between = ask("positions", "rates", ticker="DI1F24")
    assert between["mark"][0] == approx(pu(MON, dt.date(2024, 1, 2)))
    assert between.select("mark_source", "status").rows()[3:] == [
        ("curve", "ok"),
        (None, "no_rate"),
    ]
    carried = ask("positions", "rates", ticker="DI1F23", date=FRI)
    assert carried.select("rate", "status").row(0) == (approx(0.12), "stale_spot")


def test_rate_risk_by_vertex_and_scenario(ask):
    legs, vertices = ask("positions", "rates", date=MON), ask("dv01", "rates", date=MON)
    assert vertices["business_days"].to_list() == [126, 252, 504]
    assert vertices["dv01"].sum() == approx(legs["dv01"].sum())
    assert vertices["dv01"][0] == approx(legs["dv01"][0] * (252 - 252 * legs["years"][0]) / 126)
    repriced = (legs["quantity"] * (100_000 / 1.13 ** legs["years"] - legs["mark"])).sum()
    shocked = ask("rate_stress", "rates", date=MON, rate_shock=0.01)
    assert shocked.filter(shape="parallel")["pnl"].item() == approx(repriced)
    assert shocked.filter(shape="slope")["pnl"].item() > 0  # short the far contract
    rows = ask("var", "rates", date=MON)
    assert (rows["var"] > 0).all()
    assert set(rows["caveats"]) == {"rate_changes_imputed"}


@pytest.mark.parametrize("pattern", [None, "DI*", "DI1*", "D??[FGHJKMNQUVXZ]*"])
def test_a_di1_may_be_counted_in_rate_whatever_its_multiplier(tmp_path, ask, pattern):
    size, stated = (2, f'multipliers = {{ "{pattern}" = 2 }}') if pattern else (1, "")
    settings = f'di1_quantity = "rate"\n{stated}'
    other = computed(tmp_path, settings, positions=BOOK.filter(portfolio="rates"))
    ours, theirs = (it("positions", "rates", date=MON)[["dv01", "pnl"]] for it in (ask, other))
    assert (size * ours.to_numpy() == -theirs.to_numpy()).all()


def test_forecasts_do_not_depend_on_which_days_are_priced_together(tmp_path, ask, monkeypatch):
    monkeypatch.setattr(var, "_LEGS_AT_ONCE", 1)
    monkeypatch.setattr(repricing, "_LEGS_AT_ONCE", 1)
    alone = computed(tmp_path)
    for portfolio in BOOK["portfolio"].unique():
        assert alone("var", portfolio).equals(ask("var", portfolio))


def test_a_plan_scans_the_quotes_once_and_links_only_the_risk_to_the_index(warehouse, monkeypatch):
    store(warehouse, **MARKET | {"positions": BOOK})
    scan = Mock(wraps=portfolio_plan._matched_rows)
    monkeypatch.setattr(portfolio_plan, "_matched_rows", scan)
    surveyor, stages = Surveyor(warehouse.connection, warehouse.settings), catalog.stages()
    of_marks, of_risk = (
        set(surveyor.links(stages[name]).filter(key="rates")["linked"])
        for name in ("portfolio_positions", "portfolio_risk")
    )
    curve = {"DI1", "LTN", "NTN-F"}  # the bonds give it on days with no futures
    assert (of_marks, of_risk, scan.call_count) == (curve, curve | {"IBOV"}, 1)


def test_cash_adds_value_and_no_risk(ask):
    with_cash, without = (ask("var", name, date=TUE) for name in ("cash", "whole"))
    assert (with_cash["value"] == without["value"] - 500).all()
    assert with_cash["var"].to_list() == without["var"].to_list()
    assert with_cash["pnl"].to_list() == without["pnl"].to_list()


def test_a_series_that_never_traded_is_priced_from_its_terms(ask):
    stated = ask("positions", "stated", date=TUE).row(0, named=True)
    assert stated["mark"] == approx(bs("call", 31, 31, years(TUE, MARCH), 0.9, 0.125), rel=0.05)
    assert (stated["mark_source"], stated["last_trade_pnl"]) == ("surface", None)


def test_an_assigned_put_is_shares_and_a_debt_from_its_last_close(ask):
    assert held(ask, "assigned", WED) == {"AAAA3": 100, "CAIXA": -3500, "P35": -100}
    assert held(ask, "assigned", THU) == {"AAAA3": 100, "CAIXA": -3500}
    assert held(ask, "assigned", FRI) == {"AAAA3": 200, "CAIXA": -3500}
    days = ask("var", "assigned", method="calibrated", confidence=0.99)
    assert days["value"].diff()[1:].to_list() == approx(days["pnl"][:-1].to_list())
    assert days["var"][2] == ask("var", "whole", date=WED, method="calibrated")["var"].max() > 0
    due = ask("deliveries", "assigned").select("date", "business_days", "shares", "cash")
    assert due.rows() == [(MON, 2, 100, -3500), (TUE, 1, 100, -3500)]
    (notice,) = notices(ask("positions", "assigned", date=TUE))
    assert "P35 (-100) would buy 100 AAAA3 at 35 on 2022-02-16" in notice


def test_what_else_an_expiry_leaves(ask):
    assert held(ask, "lapsing", THU) == {}
    assert ask("deliveries", "lapsing").is_empty()
    assert held(ask, "conversion", THU) == {"CAIXA": 9 * 28}
    assert ask("var", "conversion", date=WED)["var"].max() == 0
    assert held(ask, "restated", THU) == {"AAAA3": 1}
    assert held(ask, "constant", THU) == {"AAAA3": 100, "CAIXA": -2800}


def test_an_expiry_that_no_close_tells_of_is_named_and_never_guessed(tmp_path):
    later = dt.date(2022, 6, 1)
    prices = pl.concat([MARKET["prices"], closes(AAAA3={later: 50})])
    stated = frame(
        "ticker expiry underlying type strike",
        [("MAY", dt.date(2022, 5, 20), "AAAA3", "call", 9.0)],
    )
    ask = computed(
        tmp_path, prices=prices, contracts=stated, positions=book(("gap", "MAY", 1, MON))
    )
    assert ask("positions", "gap", date=later).select("value", "status").row(0) == (None, "no_spot")


def test_a_payment_of_unknown_size_is_no_loss(tmp_path):
    flagged = f"UPDATE prices SET return_status = 'unknown_event' WHERE date = '{WED}'"
    ask = computed(tmp_path, amend=flagged, positions=BOOK.filter(portfolio="whole"))
    outcomes = ask("var", "whole").select("date", "pnl", "pnl_status").unique().sort("date")
    assert outcomes.rows()[:2] == [(MON, 100, "ok"), (TUE, None, "unknown_event")]


def test_a_conversion_stays_flat_over_a_horizon_that_passes_its_expiry(tmp_path):
    ask = computed(tmp_path, "horizon_days = 3", positions=BOOK.filter(portfolio="conversion"))
    row = ask("var", "conversion", date=MON, method="calibrated").row(-1, named=True)
    assert row["value"] + row["pnl"] == approx(9 * 28)
    assert row["var"] == approx(max(row["value"] - 9 * 28, 0), abs=1e-9)


def test_what_cannot_be_valued_is_named_and_the_rest_is_marked_partial(ask):
    partial, whole = (ask("var", name, date=TUE) for name in ("partial", "whole"))
    assert partial[["value", "var", "pnl"]].equals(whole[["value", "var", "pnl"]])
    row = partial.filter(method="calibrated").row(0, named=True)
    assert (row["status"], row["is_partial"]) == ("partial", True)
    assert row["unvalued"] == "C28 (7), TYPO3 (-2500)"
    assert row["caveats"] == "partial, not_yet_quoted, already_expired, no_scenarios"
    assert ask("values", "partial", date=TUE).select("value", "is_partial").row(0) == (3100, True)
    assert ask("contributions", "partial", ticker="TYPO3")["var"].drop_nulls().is_empty()
    assert "TYPO3 (-2,500) cannot be valued" in notices(ask("positions", "partial", date=TUE))[-1]
    assert ask("backtests", "partial").is_empty()


def test_a_share_that_stops_being_quoted_goes_on_flagged(ask):
    rows = ask("positions", "vanishing")
    assert rows.select("mark", "status").rows()[2:] == [(11, "stale_spot")] * 3
    assert "OLDD3" in notices(rows.filter(date=FRI))[0]


def test_a_run_warns_of_each_by_name(warehouse):
    late = book(("late", "AAAA3", 1, MON), ("late", "NEWW3", 5, MON))
    store(warehouse, **MARKET, positions=pl.concat([BOOK, late]))
    run(warehouse, stages=["portfolio_positions"])
    names = ["assigned", "late", "partial", "vanishing", "whole"]
    warnings = SUMMARIES[0].refresh(warehouse.connection, warehouse.settings, names)
    expected = (
        "'late': NEWW3 (5; 2022-02-14 to 2022-02-15) could not be valued",
        "delivered AAAA3 (200), CAIXA (-3,500)",
        "C28 (7) expired on 2022-01-21",
        "TYPO3 (-2,500) cannot be valued",
        "no price of the day for OLDD3",
    )
    assert [part in text for part, text in zip(expected, warnings, strict=True)] == [True] * 5


def test_a_renamed_share_goes_on_under_its_new_ticker(tmp_path):
    ask = computed(
        tmp_path,
        positions=BOOK.filter(portfolio="vanishing"),
        renames=pl.DataFrame({"old_ticker": ["OLDD3"], "new_ticker": "NEWW3", "date": WED}),
    )
    assert ask("positions", "vanishing").select("ticker", "value", "pnl", "status").rows()[:3] == [
        ("OLDD3", 100, 10, "ok"),
        ("OLDD3", 110, 10, "ok"),
        ("NEWW3", 120, 10, "ok"),
    ]
