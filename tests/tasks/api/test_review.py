"""The stored daily review, its commands and its alerts, on a synthetic market."""

import io
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.flows.cli.entry import main
from gregas.tasks import alerts
from gregas.tasks.api import Client
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.report.page import write_report
from gregas.tasks.session import open_warehouse
from tests.support.portfolios import book
from tests.support.synthetic_home import shared_home
from tests.support.warehouses import query, run, small_market, store

approx = pytest.approx

MARKET = small_market(option_days=25, history=100)
DAYS = MARKET["prices"]["date"].unique().sort().to_list()[-4:]
CLOSES = MARKET["prices"].filter(ticker="AAAA3")["close"].tail(4).to_list()
CALL = MARKET["option_quotes"].filter(date=DAYS[0], underlying="AAAA3", type="call")["ticker"][-4]
FORMULA = "=1+1"
STAGES = ["portfolio_limits", "portfolio_explain"]
SETTINGS = f"""
[scenarios]
window = 60
min_scenarios = 20
[var]
confidences = [0.9, 0.95]
[book]
replay_days = 0
[stress.fall]
AAAA3 = "-20%"
[[risk_limits]]
name = "delta"
portfolio = "grow*"
measure = "delta"
max = {150 * CLOSES[0]}
[[risk_limits]]
name = "fall"
measure = "scenario"
max = 1e9
"""
# BBBB4 falls by a fifth on the last day, and pays a dividend on the one before.
LAST_CLOSE = (pl.col("ticker") == "BBBB4") & (pl.col("date") == DAYS[-1])
PRICES = MARKET["prices"].with_columns(pl.col("close") * pl.when(LAST_CLOSE).then(0.8).otherwise(1))
DIVIDEND = pl.DataFrame({"ticker": ["BBBB4"], "ex_date": DAYS[2], "amount": 0.25})
POSITIONS = book(
    *(("growing", "AAAA3", size, day) for size, day in zip((200, 100, 300), DAYS, strict=False)),
    *(("covered", *held, DAYS[0]) for held in (("AAAA3", 300), (CALL, -300))),
    *((FORMULA, *held, DAYS[0]) for held in (("BBBB4", 1000), ("TYPO3", 5))),
)


def build(folder):
    home = Home.find(folder)
    home.root.mkdir()
    home.settings_file.write_text(SETTINGS)
    with open_warehouse(home) as warehouse:
        store(warehouse, **MARKET | {"prices": PRICES}, dividends=DIVIDEND, positions=POSITIONS)
        run(warehouse, DAYS[0], stages=STAGES)
        warehouse.publish()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    return Client(shared_home(tmp_path_factory, "review-home", build))


@pytest.fixture
def copy(client, tmp_path):
    home = Home.find(tmp_path)
    shutil.copy(client.home.published, home.published)
    home.settings_file.write_text(SETTINGS)
    return home


def command(capsys, home, *words):
    status = main([*map(str, words), "--home", str(home.root)])
    return status, *capsys.readouterr()


def test_the_causes_add_up_to_the_pnl_of_the_close_before(client):
    rows = client.sql(
        "SELECT sum(causes.pnl) AS explained, any_value(held.pnl) AS pnl "
        "FROM portfolio_positions AS held LEFT JOIN portfolio_explain AS causes "
        "ON (held.portfolio, held.ticker) = (causes.portfolio, causes.ticker) "
        "AND causes.date = held.date + 1 GROUP BY held.date, held.portfolio, held.ticker"
    )
    assert rows["pnl"].count() == 12
    assert rows["explained"].to_list() == approx(rows["pnl"].to_list(), abs=1e-9)
    causes = client.explain(FORMULA, DAYS[2]).causes
    assert causes.filter(cause="income")["pnl"].item() == 250


def test_the_bridge_adds_up_and_only_a_trade_counts_as_holdings(client):
    rows = client.sql(
        "SELECT *, var - lag(var) OVER (PARTITION BY portfolio, confidence ORDER BY date) change "
        "FROM portfolio_var LEFT JOIN (PIVOT portfolio_var_changes ON cause USING sum(amount)) "
        "USING (date, portfolio, confidence) WHERE method = 'calibrated'"
    ).drop_nulls("change")
    total = rows["prices"] + rows["volatility"] + rows["window"] + rows["holdings"]
    assert (rows.height, total.to_list()) == (18, approx(rows["change"].to_list(), abs=1e-9))
    assert set(rows.filter(pl.col("holdings") != 0)["portfolio", "date"].rows()) == {
        ("growing", DAYS[1]),
        ("growing", DAYS[2]),
    }
    for row in rows.filter(portfolio="growing", date=DAYS[2]).to_dicts():
        assert row["holdings"] == approx(row["var"] * 2 / 3)
        before = row["var"] - row["change"]
        assert row["prices"] == approx(before * (CLOSES[2] / CLOSES[1] - 1))
    assert (rows.filter(portfolio=FORMULA, date=DAYS[3])["volatility"] > 0).all()


def test_day_by_day_runs_give_the_rows_of_one_backfill(client, copy):
    with open_warehouse(copy) as warehouse:
        for day in DAYS[1:]:
            run(warehouse, day, day, stages=["portfolio_explain"], force=True)
        for table in ("portfolio_explain", "portfolio_var_changes"):
            sql = f"FROM {table} ORDER BY ALL"
            assert_frame_equal(query(warehouse, sql), client.sql(sql), check_exact=True)


def test_a_clean_pass_ends_the_days_in_breach(client):
    rows = client.sql("FROM portfolio_limits WHERE name = 'delta' ORDER BY date")
    assert rows["portfolio", "days_in_breach"].rows() == [("growing", it) for it in (1, 0, 1, 2)]


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        ((), 3, "BREACHED"),
        (("--date", DAYS[1]), 4, "leaves out TYPO3 (5)"),
        (("--portfolio", "covered"), 0, "1 ok"),
        (("--portfolio", "cover"), 1, "Unknown portfolio 'cover'"),
        (("--date", "2020-01-02"), 1, f"The latest is {DAYS[-1]}"),
    ],
)
def test_the_exit_status_of_limits(client, capsys, words, status, text):
    found, out, err = command(capsys, client.home, "limits", *words)
    assert (found, text in out + err) == (status, True)


def test_a_changed_limit_is_unknown_until_a_run_which_computes_nothing_else(copy):
    misnamed = '[[risk_limits]]\nname = "b"\nportfolio = "typo"\nmeasure = "vega"\nmax = 1\n'
    copy.settings_file.write_text(SETTINGS.replace("1e9", "1") + misnamed)
    assert set(Client(copy).limits()["status"]) == {"unknown"}
    with open_warehouse(copy) as warehouse:
        assert [each.stage for each in run(warehouse, DAYS[0], stages=STAGES)] == STAGES[:1]
        warehouse.publish()
    rows = Client(copy).limits()
    assert rows["status"].to_list() == [*["breached"] * 3, "unknown", "partial"]
    assert rows["portfolio", "left_out"].row(3) == ("typo", "no such portfolio")


def test_a_limit_on_a_scenario_with_a_mistyped_ticker_does_not_pass(copy):
    copy.settings_file.write_text(SETTINGS.replace('AAAA3 = "-20%"', 'AAA3 = "-20%"'))
    with open_warehouse(copy) as warehouse:
        run(warehouse, DAYS[0], stages=STAGES)
        warehouse.publish()
    row = Client(copy).limits(portfolio="covered").row(0, named=True)
    assert row["amount"] == approx(0, abs=1e-9)
    assert (row["status"], row["is_breached"]) == ("partial", None)
    assert "the unknown ticker AAA3" in row["left_out"]
    asked = Client(copy).risk(portfolio="covered", with_history=False)
    assert asked.limits["status"].item() == "partial"
    assert asked.scenarios.filter(scenario="fall")["status"].item() == "partial"
    for table, column in (("portfolio_limits", "name"), ("portfolio_scenarios", "scenario")):
        stored = Client(copy).sql(f"SELECT status FROM {table} WHERE {column} = 'fall'")
        assert set(stored["status"]) == {"partial"}


def test_a_limit_on_a_mistyped_underlying_passes_only_once_it_has_prices(copy):
    limit = '[[risk_limits]]\nname = "{0}"\nmeasure = "delta"\nunderlying = "{0}"\nmax = 1e9\n'
    names = ("AAAA3", "BBBB4", "CCCC3", "LFT", "Z*")
    copy.settings_file.write_text(SETTINGS + "".join(map(limit.format, names)))
    sql = (
        "SELECT DISTINCT name FROM portfolio_limits WHERE portfolio = 'covered' AND status <> 'ok'"
    )
    with open_warehouse(copy) as warehouse:
        run(warehouse, DAYS[0], stages=STAGES[:1])
        assert query(warehouse, sql).rows() == [("CCCC3",)]
        store(warehouse, prices=PRICES.filter(ticker="AAAA3").with_columns(ticker=pl.lit("CCCC3")))
        run(warehouse, DAYS[0], stages=STAGES[:1])
        assert query(warehouse, sql).is_empty()


def test_a_var_of_another_horizon_is_held_to_no_limit(copy):
    copy.settings_file.write_text(SETTINGS.replace('measure = "scenario"', 'measure = "var"'))
    for horizon, names in ((1, ["delta", "fall"]), (5, ["delta"])):
        found = Client(copy).risk(portfolio="growing", horizon=horizon, with_history=False)
        assert found.limits["name"].to_list() == names


def test_a_shock_is_tried_and_stays_out_of_the_limits(client, capsys):
    found = client.risk(portfolio="growing", shocks={"aaaa3": "-50%"})
    assert found.scenarios["pnl"][:2].to_list() == approx([-150 * CLOSES[3], -60 * CLOSES[3]])
    assert found.limits.filter(name="fall")["subject"].item() == "fall"
    words = ("risk", "--portfolio", "growing", "--shock")
    assert f"{-150 * CLOSES[3]:,.2f}" in command(capsys, client.home, *words, "AAAA3=-50%")[1]
    assert "Did you mean AAAA3?" in command(capsys, client.home, *words, "AAA3=-50%")[2]
    with pytest.raises(GregasError, match="not a move like"):
        client.risk(shocks={"AAAA3": -0.5})


def test_trades_are_paid_for_or_may_stand_alone(client):
    added = client.risk(portfolio="growing", add={"BBBB4": 100}, with_history=False)
    assert added.positions["net_assets"].to_list() == approx([300 * CLOSES[3]] * 2)
    alone = client.risk(portfolio="idea", add={"AAAA3": 10}, with_history=False)
    assert alone.values["portfolio", "value"].rows() == [("idea", approx(10 * CLOSES[3]))]


@pytest.mark.parametrize("name", ["risk", "explain", "limits"])
def test_a_command_fits_a_screen_and_its_csv_keeps_text_as_text(client, capsys, name):
    for words in ((), ("--portfolio", "covered")):
        lines = command(capsys, client.home, name, *words)[1].splitlines()
        assert 2 < len(lines) <= 40
        assert max(map(len, lines)) <= 100
    rows = pl.read_csv(io.StringIO(command(capsys, client.home, name, "--format", "csv")[1]))
    assert f"'{FORMULA}" in rows["portfolio"]


def test_an_absurd_trade_is_refused(client, capsys):
    status, _, err = command(capsys, client.home, "risk", "--add", "AAAA3=1e308")
    assert (status, "not a number of units" in err) == (1, True)


def test_alerts_name_the_portfolio_and_the_amounts(client, copy):
    copy.settings_file.write_text(SETTINGS)
    found = alerts.check_portfolios.fn(copy, alerts.days_reached(copy))
    (breach,) = found.breached
    assert all(it in breach for it in ("'growing'", f"{300 * CLOSES[3]:,.2f}", "2 sessions"))
    sql = "SELECT -pnl, var FROM portfolio_var WHERE method = 'calibrated' AND confidence = 0.95 "
    loss, var = client.sql(f"{sql} AND portfolio = ? AND date = ?", [FORMULA, DAYS[2]]).row(0)
    assert (
        f"{FORMULA!r} on {DAYS[3]} lost {loss:,.2f}, beyond its 95% VaR of {var:,.2f}"
        in "".join(found.exceeded)
    )
    assert "leaves out TYPO3 (5)" in found.partial[0]
    assert "'fall' of portfolio '=1+1' is met only in part" in found.unchecked[0]


def test_the_short_page_leads_with_risk_and_says_whom_a_caveat_concerns(client, capsys):
    lines = command(capsys, client.home, "risk", "--portfolio", "covered")[1].splitlines()
    first = next(at for at, line in enumerate(lines) if line.startswith("Contributions")) + 2
    assert [line.split()[0] for line in lines[first : first + 2]] == ["AAAA3", CALL]
    assert (
        "Caveats\n  partial (TYPO3)\n"
        in command(capsys, client.home, "risk", "--portfolio", FORMULA)[1]
    )


def test_the_report_shows_a_limit_on_a_mistyped_portfolio_as_not_checked(copy):
    misnamed = '[[risk_limits]]\nname = "b"\nportfolio = "typo"\nmeasure = "vega"\nmax = 1\n'
    copy.settings_file.write_text(SETTINGS + misnamed)
    for date, count in ((DAYS[-1], 1), (DAYS[-2], 0)):
        assert write_report(copy, date).read_text(encoding="utf-8").count("Not checked") == count
