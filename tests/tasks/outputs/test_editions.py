"""What was reported stays: the workbook, each run's edition, and restated figures."""

import datetime as dt
import io
import json
import shutil

import openpyxl
import polars as pl
import pytest

import gregas
from gregas.flows.cli.entry import main
from gregas.tasks.home import Home
from gregas.tasks.outputs.editions import keep_edition
from gregas.tasks.session import open_warehouse
from tests.support.warehouses import query, run, small_market, store

NAME, CASH, SHARES = "=1+1", 70_000.0, 1000.0
MARKET = small_market(underlyings=["AAAA3"], option_days=3)
DAYS, CLOSES = (MARKET["prices"][name].tail(3).to_list() for name in ("date", "close"))
SETTINGS = """
[download]
proxy = "http://me:secret@127.0.0.1:9"
[book]
replay_days = 10
[stress.cvm_crash]  # It is named like the shipped sensitivities, and is a stress all the same.
AAAA3 = "-90%"
[[risk_limits]]
name = "tight"
measure = "var"
confidence = 0.99
max = 1
"""


def compute(warehouse):
    run(warehouse, DAYS[0], underlyings=[NAME])
    warehouse.publish()


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("editions"))
    home.settings_file.write_text(SETTINGS)
    book = {"portfolio": NAME, "ticker": ["AAAA3", "CAIXA"], "quantity": [SHARES, CASH]}
    with open_warehouse(home) as warehouse:
        store(warehouse, **MARKET, positions=pl.DataFrame(book | {"date": DAYS[0]}))
        compute(warehouse)
    home.report.write_text("first")
    return home


@pytest.fixture
def home(computed, tmp_path):
    return Home.find(shutil.copytree(computed.root, tmp_path / "home", symlinks=True))


def table(sheet):
    header, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_workbook_has_the_stored_figures_and_keeps_names_as_text(computed):
    client = gregas.open(computed)
    book = openpyxl.load_workbook(io.BytesIO(client.workbook()))
    net_assets = CASH + SHARES * CLOSES[2]
    var = client.portfolio(NAME).var_record().latest["var"]
    summary = dict(book["Summary"].iter_rows(min_row=4, values_only=True))
    assert (summary["Portfolio"], summary["Limits breached"]) == (NAME, 1)
    assert summary["Net assets"] == pytest.approx(net_assets)
    assert summary["VaR, of net assets"] == pytest.approx(var / net_assets)
    assert summary["P&L of the day"] == pytest.approx(SHARES * (CLOSES[2] - CLOSES[1]))
    assert table(book["Limits"])[0]["Days in breach"] == 3
    assert table(book["Positions"])[0]["Part of VaR"] == pytest.approx(var)
    assert table(book["P&L"])[0]["Spot"] == pytest.approx(summary["P&L of the day"])

    profile = {row["Field"]: row["% of net assets"] for row in table(book["CVM profile"])}
    assert profile["PR_VARIACAO_DIARIA_COTA_ESTRESSE"] == pytest.approx(
        -90 * SHARES * CLOSES[2] / net_assets
    )
    monthly = "SELECT var FROM portfolio_horizon_var WHERE date = ? AND confidence = 0.95"
    monthly = client.sql(f"{monthly} AND horizon_days = 21", [DAYS[2]]).item()
    assert profile["PR_VAR_CARTEIRA"] == pytest.approx(100 * monthly / net_assets)
    assert profile["PR_VARIACAO_DIARIA_PL_TAXA_CAMBIO"] == 0

    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or "secret" in str(cell.value)]
    assert all("SYNTHETIC" in sheet["A3"].value for sheet in book)


def test_the_command_writes_it_in_either_language(computed, tmp_path, capsys):
    words = ["report", "--format", "xlsx", "--home", str(computed.root), "--output"]
    assert main([*words, str(tmp_path / "a.xlsx"), "--language", "pt"]) == 0
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames[:2] == ["Resumo", "Limites"]
    assert main([*words, str(tmp_path / "a.csv")]) == 1
    assert main([*words, str(tmp_path / "b.xlsx"), "--portfolio", "other"]) == 1
    assert "no results for a portfolio named 'other'" in capsys.readouterr().err


def test_a_correction_is_listed_and_leaves_the_first_edition_as_it_was(home):
    first = keep_edition(home)
    assert (first.name, keep_edition(home)) == (str(DAYS[2]), None)
    kept = {path: path.read_bytes() for path in first.iterdir()}
    behind = json.loads((first / "record.json").read_text())["behind"]
    assert behind["settings"]["book"]["replay_days"] == 10
    assert behind["inputs"][0]["file"].startswith("synthetic")

    with open_warehouse(home) as warehouse:
        run(warehouse, DAYS[2], underlyings=[NAME], stages=["portfolio_var"], force=True)
        assert query(warehouse, "FROM restatements").is_empty()
        store(warehouse, prices=MARKET["prices"].tail(1).with_columns(pl.col("close") + 1))
        compute(warehouse)
        restated = query(warehouse, "FROM restatements ORDER BY date")
    value = CASH + SHARES * CLOSES[2]
    (row,) = restated.filter(figure="value").select("date", "old_value", "new_value").rows()
    assert row == (DAYS[2], pytest.approx(value), pytest.approx(value + SHARES))
    assert restated.filter(pl.col("date") < DAYS[2])["figure"].to_list() == ["pnl"]

    home.report.write_text("second")
    assert (keep_edition(home) / "report.html").read_text() == "second"
    assert sorted(each.name for each in home.reports.iterdir()) == [first.name, f"{first.name}-2"]
    assert {path: path.read_bytes() for path in first.iterdir()} == kept


@pytest.mark.parametrize(("days", "is_kept"), [(30, False), (32, True), (0, True)])
def test_editions_go_after_the_retention_and_users_files_stay(home, days, is_kept):
    home.settings_file.write_text(f"{SETTINGS}\n[report]\nkeep_days = {days}\n")
    now = dt.datetime.now(dt.UTC)
    old = keep_edition(home, now - dt.timedelta(31))
    (old / "minutes.docx").touch()
    keep_edition(home, now)
    assert ((old / "report.html").exists(), (old / "minutes.docx").exists()) == (is_kept, True)
