"""`gregas risk` and its function, and the history of a stored book, on a synthetic market."""

import csv
import datetime as dt
import io
import json
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.flows.cli.entry import main
from gregas.tasks.api import Client
from gregas.tasks.api.what_if.result import TABLES
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import connect
from tests.support.portfolios import book, closes
from tests.support.warehouses import run, small_market, store

approx = pytest.approx

MARKET = small_market(last=dt.date(2022, 2, 11), option_days=40, history=170)
QUIET = small_market(["QUIE3"], last=dt.date(2022, 2, 11), option_days=1, history=209, seed=2)
DOLLAR = QUIET["prices"].with_columns(ticker=pl.lit("PTAX"), close=pl.col("close") / 6)
DAYS = MARKET["prices"]["date"].unique().sort().to_list()
SETTINGS = "[garch]\nmin_returns = 100\n[scenarios]\nwindow = 60\nmin_scenarios = 20\n"
SETTINGS += "[var]\nconfidences = [0.9, 0.95]\n[book]\nreplay_days = 35\n"
SETTINGS += '[[risk_limits]]\nname = "var"\nmeasure = "var"\nmax = "5%"\n'
HELD = {"AAAA3": 300, "AAAAC4": -300, "BBBBO3": 200, "CAIXA": 1000}
CONTRACT = ["portfolio", "method", "vol_source", "confidence", "value", "var", "expected_shortfall"]


def built(folder, positions=None):
    home = Home.find(folder)
    home.settings_file.write_text(SETTINGS)
    with open_warehouse(home) as warehouse:
        settled = {"date": [DAYS[-1]], "ticker": "DI1F23", "settlement": 91_900.0}
        store(warehouse, **MARKET, futures=pl.DataFrame(settled))
        store(warehouse, kind="cotahist", prices=QUIET["prices"])  # no run fits it unless held
        store(warehouse, "dollar", prices=DOLLAR)
        if positions is not None:
            store(warehouse, positions=positions)
        run(warehouse, DAYS[-2], stages=["portfolio_limits", "scenario_coverage", "analytics"])
        warehouse.publish()
    return home


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    rows = [("mine", *each, DAYS[-2]) for each in HELD.items()]
    rows += [("quiet", "QUIE3", 10, DAYS[-1]), ("shares", "AAAA3", 100, DAYS[-1])]
    return built(tmp_path_factory.mktemp("stored"), book(*rows))


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """The same market, run for the same two days, with no portfolio."""
    return built(tmp_path_factory.mktemp("bare"))


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text(
        "portfolio,ticker,quantity\n" + "".join(f"mine,{a},{b}\n" for a, b in HELD.items())
    )
    return path


def risk(book=None, *, home, **question):
    return Client(home).risk(book, **question)


def table(home, sql):
    with connect(home) as connection:
        return connection.sql(sql).pl()


def command(capsys, home, *words):
    status = main(["risk", *map(str, words), "--home", str(home.root)])
    return status, *capsys.readouterr()


@pytest.mark.parametrize("name", TABLES)
def test_a_file_has_the_figures_that_a_run_would_store(stored, bare, file, name):
    found = getattr(risk(file, home=bare), name)
    rows = table(stored, f"FROM portfolio_{name} WHERE portfolio = 'mine' AND date = '{DAYS[-1]}'")
    columns = [each for each in found.columns if each in rows.columns]
    assert found.height
    assert len(columns) >= 4
    assert_frame_equal(found[columns], rows[columns], check_row_order=False, rel_tol=1e-12)


def test_a_share_that_no_run_has_fitted_gets_the_same_figure(stored, bare):
    assert table(bare, "FROM garch_vols WHERE underlying = 'QUIE3'").is_empty()
    found = risk(add={"quie3": 10}, home=bare).var
    rows = table(stored, "FROM portfolio_var WHERE portfolio = 'quiet'")
    assert found["var"].drop_nulls().sort().to_list() == approx(rows["var"].drop_nulls().sort())
    assert found.filter(method="calibrated")["status"].to_list() == ["ok", "ok"]


def test_no_garch_is_fitted_to_the_dollar_since_no_run_fits_one(bare, monkeypatch):
    monkeypatch.delattr("gregas.quant.garch.monthly.fit_months")
    held = {"FUNDO CAMBIAL": {"value": 1e4, "proxy": "PTAX"}, "AAAA3": 1}
    parts = risk(held, home=bare).contributions.filter(method="calibrated", ticker="FUNDO CAMBIAL")
    assert parts["var"].min() > 0


def test_csv_and_json_have_the_promised_columns_and_nothing_is_stored(stored, capsys):
    def files():
        return {it: it.stat().st_mtime_ns for it in stored.root.rglob("*") if it.is_file()}

    before = files()
    status, out, _ = command(capsys, stored, "--format", "csv", "--date", DAYS[-2])
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (status, list(rows[0])[:7], len(rows)) == (0, CONTRACT, 10 * 2)
    _, out, _ = command(capsys, stored, "--format", "json", "--portfolio", "shares")
    assert {row["value"] for row in json.loads(out)} == {100 * MARKET["prices"]["close"][209]}
    assert files() == before


def test_trades_show_before_and_after(stored, capsys):
    words = ("--portfolio", "shares", "--add", "AAAA3=60", "--add", "aaaa3=40")
    rows = pl.read_csv(io.StringIO(command(capsys, stored, *words, "--format", "csv")[1]))
    assert rows["var"].to_list() == approx((2 * rows["var_before"]).to_list())
    page = command(capsys, stored, *words, "--detail")[1]
    assert all(each in page for each in ("before", "after", "Contributions", "worst past days"))
    closed = command(capsys, stored, *words[:2], "--add", "AAAA3=-100", "--format", "json")[1]
    assert {(row["var"], row["var_before"] > 0) for row in json.loads(closed)} == {(0, True)}


def test_a_file_may_need_its_separator_and_no_name(bare, tmp_path, capsys):
    path = tmp_path / "by hand.csv"
    path.write_text("ticker;quantity\nAAAA3;1.000\n")
    assert command(capsys, bare, path)[0] == 1
    out = command(
        capsys, bare, path, "--decimal", "comma", "--format", "json", "--show", "positions"
    )[1]
    assert [(row["portfolio"], row["quantity"]) for row in json.loads(out)] == [("by hand", 1000)]
    assert "wings" not in json.loads(out)[0]


def test_a_holding_with_no_past_does_not_shorten_that_of_the_others(stored):
    found = risk(portfolio="shares", add={"DI1F23": 1}, home=stored)
    after, before = (each.historical_stress for each in (found, found.before))
    assert after.drop("caveats").equals(before.drop("caveats"))
    assert set(after["caveats"]) == {"partial"}


def test_the_default_date_is_the_last_on_which_anything_held_has_a_price(tmp_path):
    home = Home.find(tmp_path)
    series = {"OLDD3": DAYS[-6:-3], "IBOV": DAYS[-6:]}
    with open_warehouse(home) as warehouse:
        store(
            warehouse, prices=closes(**{it: dict.fromkeys(days, 9) for it, days in series.items()})
        )
        run(warehouse, stages=["scenario_coverage"])
        warehouse.publish()
    alone, mixed = (risk(add=dict.fromkeys(it, 1), home=home) for it in (["OLDD3"], series))
    assert (alone.var["date"][0], mixed.var["date"][0]) == (DAYS[-4], DAYS[-1])
    assert f"end on {DAYS[-4]}" in alone.warnings[0]
    assert "no price of the day for OLDD3" in mixed.warnings[0]


@pytest.mark.parametrize("date", ["", DAYS[-1]])
def test_a_books_terms_never_overrule_those_of_a_quoted_series(bare, tmp_path, date):
    quotes = MARKET["option_quotes"].filter(pl.col("expiry") > DAYS[-1], type="call")
    idle = quotes.group_by("ticker", "expiry", "underlying", "strike").agg(pl.max("date"))
    ticker, expiry, share, strike, _ = idle.sort("date", "ticker").row(0)
    path = tmp_path / "wrong.csv"
    path.write_text(
        "portfolio,date,ticker,quantity,underlying,type,strike,expiry\n"
        f"a,{date},{ticker},100,{share},put,99,{expiry}\n"
    )
    assert risk(path, home=bare).positions.select("type", "strike").rows() == [("call", strike)]


def test_what_has_expired_or_is_not_yet_held_is_named(bare, tmp_path):
    path = tmp_path / "old.csv"
    path.write_text(
        "portfolio,date,ticker,quantity\n"
        "a,2022-01-03,DI1G22,-3\na,2022-01-03,AAAA3,100\nb,2022-02-11,AAAA3,100\n"
    )
    assert risk(path, date=DAYS[-2], home=bare).warnings == (
        "Portfolio 'a' on 2022-02-10: DI1G22 (-3) expired on 2022-02-01. "
        "What has expired is no longer held.",
        "Portfolio 'b' holds nothing on 2022-02-10.",
    )


def test_a_partial_figure_says_so_in_every_format(bare, file, capsys):
    file.write_text(file.read_text() + "mine,TYPO3,-2500\n")
    status, out, err = command(capsys, bare, file)
    assert (status, "PARTIAL: every figure leaves out TYPO3 (-2500)" in out) == (0, True)
    assert "TYPO3 (-2,500) cannot be valued" in err
    rows = json.loads(command(capsys, bare, file, "--format", "json")[1])
    assert {(row["is_partial"], row["unvalued"]) for row in rows} == {(True, "TYPO3 (-2500)")}


def test_a_book_of_tomorrow_with_its_own_terms_is_valued_at_the_last_close(bare, tmp_path):
    path = tmp_path / "new.csv"
    path.write_text(
        "portfolio,date,ticker,quantity,underlying,type,strike,expiry\n"
        "new,2022-02-14,AAAAF999,100,AAAA3,call,10,2022-06-17\n"
    )
    found = risk(path, home=bare)
    assert found.positions.select("date", "status").rows() == [(DAYS[-1], "ok")]
    assert any("valued at the latest close" in note for note in found.notes)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"portfolio": "mien"}, "Unknown portfolio 'mien'. Stored: mine, quiet, shares"),
        ({"add": {"TYPO3": 1}}, "A trade cannot be added.*TYPO3"),
        ({"add": {"AAAA3": float("nan")}}, "not a number"),
        ({"date": dt.date(2022, 2, 5)}, "the market was closed"),
        ({"date": dt.date(2022, 2, 14)}, "no price is loaded"),
        ({"date": DAYS[50]}, "not computed yet. Run `gregas run --from"),
        ({"date": DAYS[-2], "portfolio": "shares"}, "Nothing is held on"),
    ],
)
def test_a_question_that_has_no_answer_says_why(stored, question, cause):
    with pytest.raises(GregasError, match=cause):
        risk(home=stored, **question)


@pytest.mark.parametrize("trade", ["AAAA3", "AAAA3=1.000", "AAAA3=1,000", "=5", "AAAA3=inf"])
def test_a_doubtful_trade_is_refused(stored, capsys, trade):
    with pytest.raises(SystemExit):
        command(capsys, stored, "--add", trade)
    assert "is not like PETR4=1000" in capsys.readouterr().err


def test_the_command_imports_nothing_slow(stored, file):
    code = (
        "import sys; from gregas.flows.cli.entry import main; assert main(sys.argv[1:]) == 0; "
        "slow = {'prefect', 'great_expectations', 'arch', 'numba', 'scipy.stats'}; "
        "assert not slow & set(sys.modules), slow & set(sys.modules)"
    )
    words = [sys.executable, "-c", code, "risk", file, "--home", stored.root]
    ran = subprocess.run(words, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def test_the_worst_days_and_weeks_of_a_share_are_its_worst_returns(stored):
    own = MARKET["prices"].filter(ticker="AAAA3")
    for span, sessions in (("day", 1), ("week", 5)):
        changes = own.with_columns(change=pl.col("close").pct_change(sessions)).drop_nulls()
        date, change = changes.sort("change").select("date", "change").row(0)
        rows = risk(portfolio="shares", home=stored).historical_stress.filter(span=span)
        assert rows.select("last_date", "pnl").row(0) == (
            date,
            approx(100 * own["close"][-1] * change),
        )
        assert rows["pnl"].is_sorted()
        apart = rows.sort("first_date")
        assert (apart["first_date"][1:] > apart["last_date"][:-1]).all()


def test_the_replay_keeps_the_notional_and_stays_out_of_real_backtests(stored):
    own = MARKET["prices"].filter(ticker="AAAA3")["close"]
    rows = table(stored, "FROM hypothetical_var WHERE portfolio = 'shares' AND confidence = 0.95")
    expected = 100 * own[-1] * own.pct_change().tail(35)
    assert rows.sort("date")["pnl"].to_list() == approx(expected.to_list())
    tested = table(stored, "FROM hypothetical_backtests")
    assert set(tested.select("observations", "is_hypothetical", "as_of").rows()) == {
        (35, True, DAYS[-1])
    }
    assert tested["portfolio"].n_unique() == 3
    assert table(stored, "SELECT max(observations) FROM var_backtests").item() == 1


def test_a_replayed_day_is_the_real_figure_of_that_shape_then(stored):
    own = MARKET["prices"].filter(ticker="AAAA3")["close"]
    then = risk(
        portfolio="shares", add={"AAAA3": 100 * own[-1] / own[-2]}, date=DAYS[-2], home=stored
    )
    rows = table(
        stored, f"FROM hypothetical_var WHERE portfolio = 'shares' AND date = '{DAYS[-2]}'"
    )
    assert rows["var"].sort().to_list() == approx(
        then.var.filter(method="calibrated")["var"].to_list()
    )
