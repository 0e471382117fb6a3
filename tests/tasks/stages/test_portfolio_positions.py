"""Holdings, marks at last trades and P&L against hand calculations, on a synthetic market."""

import datetime as dt

import polars as pl
import pytest

from gregas.quant.surface import Surface
from gregas.tasks.engine.planner import Request
from gregas.tasks.engine.runner import compute
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book, bs, closes, february, flat_curve, frame, quotes, years
from tests.support.warehouses import query, run, store

approx = pytest.approx

DAYS = MON, TUE, WED, THU, FRI = february(14, 15, 16, 17, 18)
MARCH, APRIL, NEXT_YEAR = dt.date(2022, 3, 18), dt.date(2022, 4, 13), dt.date(2023, 2, 17)
BEFORE, RESIZED, AFTER = (dt.date(2025, 2, day) for day in (14, 17, 18))
APRIL_2025 = dt.date(2025, 4, 16)
SPOTS = {
    "DIVI3": dict(zip(DAYS, (30, 28.5, 29, 29.5, 29), strict=True)),  # pays 2 on Tuesday
    "SPLT3": dict(zip(DAYS, (40, 20.5, 21, 21, 20), strict=True)),  # two for one on Tuesday
    "GAPS3": {MON: 10, WED: 9.5, THU: 9.6, FRI: 9.4},  # pays 1 on Tuesday, which has no close
    "IBOV": dict(zip(DAYS, (100_000, 101_000, 102_000, 101_500, 101_000), strict=True))
    | {BEFORE: 120_000, RESIZED: 121_000, AFTER: 120_500},
    "SPX": {MON: 4400, TUE: 4450},
}


def at_vol(day, ticker, underlying, kind, strike, expiry, vol):
    price = bs(kind, SPOTS[underlying][day], strike, years(day, expiry), vol)
    return day, ticker, underlying, kind, float(strike), expiry, price


OPTIONS = [
    at_vol(MON, "IDLE", "DIVI3", "call", 30, MARCH, 0.40),
    at_vol(MON, "FAR", "DIVI3", "put", 30, APRIL, 0.45),
    *(at_vol(day, "BUSY", "DIVI3", "call", 32 - 2 * (day > MON), MARCH, 0.35) for day in DAYS[:4]),
    (WED, "IDLE", "DIVI3", "call", 28.0, MARCH, 0.5),  # below intrinsic value
    at_vol(TUE, "STALE", "DIVI3", "call", 27, MARCH, 0.9),  # must not bend the smile
    at_vol(WED, "LATE", "DIVI3", "put", 28, MARCH, 0.35),
    at_vol(MON, "HALVED", "SPLT3", "call", 40, MARCH, 0.3),
    at_vol(TUE, "HALVED", "SPLT3", "call", 20, MARCH, 0.3),
    at_vol(MON, "QUIET", "SPLT3", "put", 42, MARCH, 0.3),
    (MON, "TWICE", "SPLT3", "put", 44.0, WED, 4.1),
    at_vol(THU, "TWICE", "SPLT3", "put", 22, NEXT_YEAR, 0.3),
    at_vol(MON, "GAPPED", "GAPS3", "call", 10, MARCH, 0.5),
    (TUE, "GAPPED", "GAPS3", "call", 9.0, MARCH, 0.7),
    (MON, "IBOVB100", "IBOV", "call", 100_000.0, WED, 900.0),
    (TUE, "IBOVB100", "IBOV", "call", 100_000.0, WED, 1200.0),
    (MON, "IBOVN50", "IBOV", "put", 50_000.0, WED, 1.0),
    (BEFORE, "IBOVD120", "IBOV", "call", 120_000.0, APRIL_2025, 5000.0),
    (RESIZED, "IBOVD120", "IBOV", "call", 120_000.0, APRIL_2025, 5600.0),
    (AFTER, "IBOVD120", "IBOV", "call", 120_000.0, APRIL_2025, 5300.0),
    (BEFORE, "IBOVD125", "IBOV", "call", 125_000.0, APRIL_2025, 2500.0),
    (MON, "SPX4400", "SPX", "call", 4400.0, MARCH, 100.0),
    (TUE, "SPX4400", "SPX", "call", 4400.0, MARCH, 130.0),
]
BOOK = book(
    *(("dividend", ticker, size) for ticker, size in (("DIVI3", 100), ("IDLE", -100), ("FAR", 1))),
    *(("split", ticker, 100, MON) for ticker in ("SPLT3", "HALVED", "QUIET")),
    ("constant split", "SPLT3", 100),
    ("dated", "DIVI3", 5, TUE),
    ("dated", "BUSY", 7, TUE),
    ("dated", "DIVI3", 9, WED),
    ("dated", "DIVI3", 0, THU),
    ("both", "DIVI3", 1),
    ("both", "DIVI3", 2, THU),
    ("futures", "INDJ22", 2),
    ("futures", "WINJ22", -5),
    ("futures", "INDG22", 1),
    ("index expiry", "IBOVB100", 3),
    ("worthless", "IBOVN50", -1),
    ("reused, dated", "TWICE", 10, MON),
    ("reused, named", "TWICE", 10, None, WED),
    ("reused, constant", "TWICE", 10),
    ("early", "LATE", 1, MON),
    ("early", "DIVI3", 1, MON),
    ("gap", "GAPS3", 10),
    ("gap", "GAPPED", 10),
    ("resized", "IBOVD120", 2, BEFORE),
    ("resized", "IBOVD125", 1, BEFORE),
    ("us", "SPX4400", 2),
    ("own size", "BUSY", 1),
)
MARKET = {
    "prices": closes(**SPOTS),
    "option_quotes": quotes(*OPTIONS).with_columns(
        multiplier=pl.when(ticker="IBOVD125").then(1.0).when(ticker="FAR").then(1000.0),
        bid=pl.when(ticker="HALVED").then(pl.col("close") - 0.01),
        ask=pl.when(ticker="HALVED").then(pl.col("close") + 0.01),
    ),
    "curve_vertices": pl.concat([flat_curve([*DAYS, BEFORE]), flat_curve(DAYS, "USD")]),
    "dividends": frame("ticker ex_date amount", [("DIVI3", TUE, 2.0), ("GAPS3", TUE, 1.0)]),
    "splits": frame("ticker ex_date factor", [("SPLT3", TUE, 2.0)]),
    "index_settlements": frame("date ticker settlement", [(WED, "IBOV", 101_800.0)]),
    "futures": frame(
        "date ticker settlement",
        [(MON, "INDJ22", 101_600.0), (TUE, "INDJ22", 102_500.0), (TUE, "INDG22", 101_050.0)],
    ),
}


def computed(folder, settings, positions):
    home = Home.find(folder)
    home.settings_file.write_text(f'[book]\nmarks = "last_trade"\nreplay_days = 0\n{settings}')
    with open_warehouse(home) as warehouse:
        outcome = store(warehouse, **MARKET, positions=positions)
        assert (outcome.outcome, outcome.rows_quarantined) == ("loaded", 0)
        run(warehouse, stages=["portfolio_var"])
        tables = ("positions", "var", "values", "greeks", "pnl")
        found = {name: query(warehouse, f"FROM portfolio_{name} ORDER BY ALL") for name in tables}
        return found | {"surfaces": query(warehouse, "FROM vol_surfaces")}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return computed(tmp_path_factory.mktemp("book"), '[book.multipliers]\n"BUS*" = 50\n', BOOK)


@pytest.fixture
def leg(tables):
    def find(portfolio, ticker, date):
        rows = tables["positions"].filter(portfolio=portfolio, ticker=ticker, date=date)
        (row,) = rows.iter_rows(named=True)
        return row

    return find


@pytest.fixture
def smile(tables):
    def find(underlying, date, expiry):
        surface = Surface.from_rows(tables["surfaces"].filter(underlying=underlying, date=date))
        return surface.smile(years(date, expiry))

    return find


def held(tables, portfolio, *columns):
    rows = tables["positions"].filter(pl.col("date") <= FRI, portfolio=portfolio)
    return rows.select("date", *columns).rows()


def test_a_dates_rows_are_the_whole_holding_until_the_next_date(tables):
    assert held(tables, "dated", "ticker", "quantity") == [
        (TUE, "BUSY", 7),
        (TUE, "DIVI3", 5),
        (WED, "DIVI3", 9),
    ]
    assert held(tables, "both", "quantity") == [(THU, 3), (FRI, 3)]


def test_a_share_earns_its_dividend(leg):
    share = leg("dividend", "DIVI3", MON)
    assert (share["value"], share["pnl"]) == approx((3000, 100 * (28.5 + 2 - 30)))
    assert (share["delta_pnl"], share["residual_pnl"]) == approx((50, 0))


def test_a_leg_that_did_not_trade_takes_the_surface_and_a_lower_strike(leg, smile):
    mark = smile("DIVI3", TUE, MARCH).price(True, 28).item()
    idle = leg("dividend", "IDLE", TUE)
    assert (idle["strike"], idle["mark"]) == approx((28, mark))
    assert (idle["mark_source"], idle["is_marked_to_model"]) == ("surface", True)
    before = leg("dividend", "IDLE", MON)
    assert before["pnl"] == approx(-100 * (mark - bs("call", 30, 30, years(MON, MARCH), 0.4)))
    assert (before["is_marked_to_model"], before["pnl_status"]) == (False, "marked_to_model")


def test_a_price_below_intrinsic_value_is_shown_but_is_no_mark(leg, smile):
    idle = leg("dividend", "IDLE", WED)
    assert (idle["mark"], idle["last_trade"]) == approx(
        (smile("DIVI3", WED, MARCH).price(True, 28).item(), 0.5)
    )
    assert leg("dividend", "FAR", FRI)["caveats"] == "carried_surface"


def test_a_split_multiplies_dated_quantities_and_divides_strikes(leg, smile):
    assert leg("split", "SPLT3", MON)["pnl"] == approx(200 * 20.5 - 100 * 40)
    assert leg("split", "SPLT3", TUE)["quantity"] == 200
    for ticker, kind, strike in (("HALVED", "call", 40), ("QUIET", "put", 42)):
        before = bs(kind, 40, strike, years(MON, MARCH), 0.3)
        after = bs(kind, 20.5, strike / 2, years(TUE, MARCH), 0.3)
        if ticker == "QUIET":
            after = smile("SPLT3", TUE, MARCH).price(False, 21).item()
        assert leg("split", ticker, MON)["pnl"] == approx(200 * after - 100 * before)
        assert leg("split", ticker, TUE)["value"] == approx(200 * after)
    assert abs(leg("split", "HALVED", MON)["residual_pnl"]) < 0.5
    assert leg("constant split", "SPLT3", MON)["pnl"] == approx(100)
    assert leg("constant split", "SPLT3", TUE)["quantity"] == 100


def test_a_future_has_no_value_and_earns_its_settlements(leg, smile):
    full, mini = leg("futures", "INDJ22", MON), leg("futures", "WINJ22", MON)
    assert (full["value"], full["pnl"], full["cash_delta"]) == approx((0, 1800, 203_200))
    assert (mini["value"], mini["pnl"]) == approx((0, -5 * 0.2 * 900))
    carried = leg("futures", "INDJ22", WED)
    assert carried["mark"] == approx(smile("IBOV", WED, APRIL).forward)
    assert (carried["mark_source"], carried["is_marked_to_model"]) == ("cash_and_carry", True)
    assert leg("futures", "INDG22", TUE)["pnl"] == approx(101_800 - 101_050)


def test_an_option_settles_at_intrinsic_value_and_is_gone(tables):
    # The settlement index is 101,800 and the close 102,000.
    assert held(tables, "index expiry", "value", "pnl", "mark_source") == [
        (MON, 2700, 900, "close"),
        (TUE, 3600, 1800, "close"),
        (WED, 5400, 0, "expiry"),
    ]
    last = tables["var"].filter(portfolio="index expiry", date=WED)
    assert last.select("var", "status").unique().rows() == [(0, "expired")]


def test_the_noise_of_quotes_stands_beside_the_var(tables, leg):
    worthless = leg("worthless", "IBOVN50", TUE)
    assert (worthless["mark"], worthless["quote_noise"]) == approx(
        (0, 0.5), abs=1e-2
    )  # half a point
    legs = tables["positions"].filter(portfolio="split", date=MON)
    total = tables["values"].filter(portfolio="split", date=MON).row(0, named=True)
    assert total["quote_noise"] == approx((legs["quote_noise"] ** 2).sum() ** 0.5)
    quoted, share = leg("split", "HALVED", MON), 100 * 0.005  # with no quotes, half a tick
    spread = 100 * 0.01 * min(1, quoted["mark"] / quoted["last_trade"])
    unquoted = leg("split", "QUIET", MON)["quote_noise"]
    assert total["closing_cost"] == approx(spread + unquoted + share)


def test_a_reused_ticker_never_becomes_another_contract_unnoticed(tables):
    def options(name):
        return [row for row in held(tables, name, "expiry", "status") if row[1]]

    assert options("reused, dated")[-1] == options("reused, named")[-1] == (WED, WED, "expired")
    assert options("reused, constant")[2:4] == [
        (WED, WED, "expired"),
        (THU, NEXT_YEAR, "reused_ticker"),
    ]
    forecasts = tables["var"].filter(portfolio="reused, constant", date=THU).drop_nulls("var")
    assert set(forecasts["status"]) == {"reused_ticker"}


def test_a_leg_held_before_its_first_quote_leaves_a_partial_figure(tables, leg):
    assert leg("early", "LATE", TUE)["status"] == "not_yet_quoted"
    forecasts = tables["var"].filter(portfolio="early", date=TUE)
    figures = forecasts.drop_nulls("var").select("value", "pnl", "status").unique().rows()
    assert figures == [(28.5, 0.5, "partial")]
    assert leg("early", "LATE", WED)["status"] == "ok"


def test_a_missing_close_is_carried_less_its_dividend_and_gives_no_pnl(tables, leg):
    share, option = leg("gap", "GAPS3", TUE), leg("gap", "GAPPED", TUE)
    assert (share["mark"], share["mark_source"], share["status"]) == (9, "last_close", "stale_spot")
    assert (leg("gap", "GAPS3", MON)["pnl"], share["pnl"]) == (None, None)
    assert (option["mark"], option["vol"]) == (0.7, approx(0.5, rel=0.02))  # Monday's surface
    assert tables["pnl"].filter(portfolio="gap", date=MON)["pnl"].item() is None


def test_multipliers(leg):
    assert leg("dividend", "FAR", FRI)["multiplier"] == 1000  # as quoted on Monday
    assert leg("own size", "BUSY", MON)["multiplier"] == 50
    assert (leg("us", "SPX4400", MON)["value"], leg("us", "SPX4400", MON)["pnl"]) == (20_000, 6000)


def test_the_ibovespa_option_shrinks_in_2025_and_open_positions_keep_their_worth(leg):
    days = [leg("resized", "IBOVD120", day) for day in (BEFORE, RESIZED)]
    assert [(day["quantity"], day["multiplier"]) for day in days] == [(2, 1), (200, 0.01)]
    assert [day["pnl"] for day in days] == approx([1200, -600])
    assert leg("resized", "IBOVD125", RESIZED)["multiplier"] == 0.01  # last quoted with 1


def test_cash_greeks_match_bumped_prices_and_add_up(tables, leg):
    term = years(MON, MARCH)

    def value(spot=30, vol=0.4, term=term):
        return -100 * bs("call", spot, 30, term, vol)

    call = leg("dividend", "IDLE", MON)
    assert call["cash_delta"] == approx(30 * (value(30.001) - value(29.999)) / 0.002)
    curvature = (value(30.01) - 2 * value() + value(29.99)) / 0.01**2
    assert call["cash_gamma"] == approx(curvature * 30**2 / 100, rel=1e-4)
    assert call["cash_vega"] == approx((value(vol=0.401) - value(vol=0.399)) * 5)
    decay = (value(term=term - 1e-6) - value(term=term + 1e-6)) / 2e-6
    assert call["cash_theta"] == approx(decay / 252)
    total = 3000 + call["cash_delta"] + leg("dividend", "FAR", MON)["cash_delta"]
    greeks = tables["greeks"].filter(portfolio="dividend", date=MON)
    assert greeks.select("cash_delta", "delta").row(0) == approx((total, total / 30))


def test_the_greeks_explain_an_ex_date(leg):
    idle = leg("dividend", "IDLE", MON)
    assert idle["delta_pnl"] == approx(-100 * idle["delta"] * 0.5)
    assert idle["gamma_pnl"] == approx(-100 * idle["gamma"] * 0.5**2 / 2)
    assert idle["vega_pnl"] == approx(
        -100 * idle["vega"] * (leg("dividend", "IDLE", TUE)["vol"] - 0.4)
    )
    assert idle["theta_pnl"] == approx(idle["cash_theta"])
    parts = sum(idle[f"{name}_pnl"] for name in ("delta", "gamma", "vega", "theta", "residual"))
    assert parts == approx(idle["pnl"])


def test_a_longer_horizon_holds_the_book_unchanged_and_stops_at_expiry(tmp_path):
    rows = book(("a", "DIVI3", 100, MON), ("a", "IBOVB100", 1, MON), ("a", "DIVI3", 1, TUE))
    found = computed(tmp_path, "horizon_days = 3", rows)["var"]
    outcomes = found.select("date", "horizon_days", "pnl", "pnl_status").unique().sort("date")
    assert outcomes.rows()[:3] == [
        (MON, 3, approx(100 * (29.5 + 2 - 30) + 1800 - 900), "ok"),
        (TUE, 3, approx(0.5), "ok"),
        (WED, 3, None, "pending"),
    ]


def test_refusals_name_their_cause_spare_the_others_and_heal(warehouse):
    def failures():
        (first, *_) = (
            each for each in compute(warehouse, request) if each.stage == "portfolio_positions"
        )
        return first.failures

    request = Request(stages=["portfolio_positions"])
    store(warehouse, positions=book(("unknown", "NEWW3", 10)))
    assert "holds NEWW3, an unknown ticker" in failures()["unknown"]  # with no market at all

    futures = frame(
        "date ticker underlying expiry settlement",
        [(MON, "ESH22", "SPX", MARCH, 4390.0), (MON, "DI1F23", "DI1", dt.date(2023, 1, 2), 9e4)],
    )
    wrong = book(
        ("good", "DIVI3", 1),
        ("good", "TYPO", 0),
        ("expiry", "IDLE", 1, None, APRIL),
        ("lapsed", "IBOVB100", 1, THU),
        ("mixed", "DIVI3", 1),
        ("mixed", "SPX4400", 1),
        ("unsized", "ESH22", 1),
        ("rates", "DI1F23", 1),
    )
    store(warehouse, **MARKET | {"futures": futures}, positions=wrong)
    causes = {
        "unknown": "NEWW3, an unknown ticker",
        "mixed": "SPX4400 is of us",
    }
    found = failures()
    assert found.keys() == causes.keys()
    assert [name for name, cause in causes.items() if cause not in found[name]] == []
    statuses = (
        "SELECT portfolio, max_by(status, date) FROM portfolio_positions WHERE date <= ? GROUP BY 1"
    )
    assert dict(query(warehouse, statuses, THU).rows()) == {
        "good": "ok",
        "expiry": "not_yet_quoted",
        "lapsed": "not_yet_quoted",
        "unsized": "no_multiplier",
        "rates": "stale_spot",
    }

    store(warehouse, prices=closes(NEWW3={MON: 5, TUE: 6}))
    assert failures().keys() == causes.keys() - {"unknown"}
    healed = "SELECT date, value, pnl FROM portfolio_positions WHERE portfolio = 'unknown'"
    assert sorted(query(warehouse, healed).rows())[:2] == [(MON, 50, 10), (TUE, 60, None)]


def test_days_with_nothing_to_value_and_a_portfolio_that_is_withdrawn(warehouse):
    def portfolios(table):
        return sorted(query(warehouse, f"SELECT DISTINCT portfolio FROM {table}")["portfolio"])

    rows = book(("closed", "DIVI3", 1, MON), ("closed", "DIVI3", 0, FRI), ("early", "LATE", 1, TUE))
    store(warehouse, **MARKET, positions=rows)
    run(warehouse, FRI, FRI, stages=["portfolio_var"], underlyings=["closed"])
    assert portfolios("portfolio_var") == []
    run(warehouse, TUE, TUE, stages=["portfolio_var"], underlyings=["early"])
    assert query(warehouse, "SELECT DISTINCT status FROM portfolio_var").item() == "not_yet_quoted"
    run(warehouse, stages=["portfolio_var"])
    assert portfolios("var_backtests WHERE scope = 'portfolio'") == ["closed", "early"]
    store(warehouse, positions=book(("early", "LATE", 0, TUE)))
    run(warehouse, stages=["portfolio_var"])
    assert portfolios("var_backtests WHERE scope = 'portfolio'") == ["closed"]
    assert portfolios("portfolio_stress") == ["closed"]
