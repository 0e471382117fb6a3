"""A book with a hedge, cash, a coming assignment and an unknown holding, in both languages."""

import datetime as dt
import shutil
from dataclasses import replace

import lxml.etree
import polars as pl
import pytest

from gregas.flows.cli.entry import main
from gregas.quant.markets import B3
from gregas.tasks.api import Client
from gregas.tasks.home import Home
from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from tests.support.portuguese import english_in
from tests.support.reports import ask, charts, figure, number, read, rows, svg, text
from tests.support.synthetic_home import synthetic_home
from tests.support.warehouses import run, small_market, store

LAST = dt.date(2022, 3, 15)
NAME = "F1"
LIMIT = '[[risk_limits]]\nname = "L1"\nmeasure = "var"\nconfidence = 0.99\nmax = 1000\n'
TODAY = f"date = '{LAST}'"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    market = small_market(underlyings=("AAAA3",), last=LAST, option_days=25)
    deepest = market["option_quotes"].filter(date=LAST).sort("expiry", -pl.col("close"))
    held = {
        "AAAA3": 1e4,
        deepest["ticker"][0]: -2e3,
        "DI1F24": -50.0,
        "CAIXA": 1e5,
        "ZZZZ3": 1500.0,
    }
    positions = pl.DataFrame({"ticker": list(held), "quantity": list(held.values())})
    closed = pl.DataFrame({"date": [dt.date(2022, 3, 12)], "ticker": "AAAA3", "close": 30.0})
    home = Home.find(tmp_path_factory.mktemp("whole"))
    home.settings_file.write_text("[book]\nreplay_days = 15\n" + LIMIT)
    with open_warehouse(home) as warehouse:
        store(warehouse, "1", **market)
        store(
            warehouse,
            "2",
            prices=pl.concat([closed, closed.with_columns(date=LAST, ticker=pl.lit("BBBB3"))]),
        )
        since = B3.shift(LAST, -3).item()
        di1 = {"date": B3.shift(LAST, list(range(-9, 1))), "ticker": "DI1F24", "settlement": 83e3}
        store(warehouse, "4", futures=pl.DataFrame(di1))
        store(warehouse, "3", positions=positions.with_columns(portfolio=pl.lit(NAME), date=since))
        run(warehouse)
        warehouse.connection.execute(
            "INSERT INTO validations (table_name, check_name, severity, success, rows_checked, "
            "rows_failed, detail, series, date) VALUES ('option_marks', 'mark_above_floor', "
            "'warning', false, 9, 1, 'VaR is negative: AAAAC1', 'AAAA3', '2022-03-14')"
        )
        # As a history of under five weeks leaves it.
        warehouse.connection.execute("DELETE FROM portfolio_historical_stress WHERE rank > 3")
        warehouse.publish()
    return home


@pytest.fixture(scope="module")
def page(whole, tmp_path_factory):
    return read(whole, tmp_path_factory.mktemp("page"), underlyings=["AAAA3"])


@pytest.fixture(scope="module")
def portuguese_eve(whole, tmp_path_factory):
    return read(whole, tmp_path_factory.mktemp("page"), date=dt.date(2022, 3, 14), language="pt")


def test_a_partial_figure_says_so_wherever_it_stands(page):
    assert f"figures of {NAME} are partial. Not valued, and left out: ZZZZ3 (1,500)." in text(page)
    assert page.xpath("//div[@class='tile']/strong")[0].text.endswith("(partial)")
    assert rows(page, "Portfolios")[0][0] == rows(page, "Stress")[0][0] == "▲ F1 (partial)"
    assert rows(page, f"{NAME}: holdings left out") == [["ZZZZ3", "–", "1,500", "not yet quoted"]]
    for caption in ("positions", "P&L of an instant shock", "DV01", "99% VaR by every method"):
        assert rows(page, f"{NAME} (partial): {caption}")
    assert "has warnings" in page.xpath("//section[@id='book']//summary")[0].text_content()


def test_every_caveat_shows(whole, page):
    ((stored,),) = ask(
        whole, f"SELECT DISTINCT caveats FROM portfolio_var WHERE {TODAY} AND method = 'calibrated'"
    )
    assert stored.count(",") >= 2
    listed = rows(page, f"{NAME}: caveats")
    assert [row[0] for row in listed] == stored.replace("_", " ").replace("garch", "GARCH").split(
        ", "
    )
    assert "marked to model" not in text(page, "book")  # ZZZZ3 has no mark at all
    assert page.body.text_content().count("option is in the money and delivers") == 1


def test_caveats_outlast_a_confidence_that_has_no_shares(whole):
    view = Client(whole).portfolio(NAME)
    other = replace(view, as_of=replace(view.as_of, confidence=0.95)).caveats()
    assert other["caveat", "is_material"].equals(view.caveats()["caveat", "is_material"])
    assert view.caveats()["var_share"].count() > other["var_share"].count() == 0


def test_the_first_screen_is_the_book(whole, page):
    tiles = page.xpath("//div[@class='tile']/h2/text()")
    assert tiles[:3] == ["99% VaR", "Limits", "P&L of the day"]
    assert "Single options" not in text(page)
    forecast = f"{TODAY} AND method = 'calibrated' AND confidence = 0.99"
    ((var,),) = ask(whole, f"SELECT var FROM portfolio_var WHERE {forecast}")
    (limit,) = rows(page, "Limits")
    assert limit[:3] == ["L1", NAME, "✖ Breached"]
    assert [number(cell) for cell in limit[4:7]] == pytest.approx(
        [var, 1000, 1000 - var], abs=0.501
    )
    parts = ask(
        whole, f"SELECT ticker, var FROM portfolio_contributions WHERE {forecast} AND var <> 0"
    )
    shown = {row[0]: number(row[2]) for row in rows(page, f"{NAME} (partial): largest parts")}
    assert shown == pytest.approx(dict(parts), abs=0.501)
    assert "DI1F24" in shown
    causes = rows(page, f"{NAME} (partial): the day's P&L")
    pnl = number(rows(page, "Portfolios")[0][6])
    assert sum(number(row[1]) for row in causes) == pytest.approx(pnl, abs=len(causes))


def test_with_no_underlying_named_the_report_is_short(portuguese_eve):
    assert portuguese_eve.xpath("//section/@id") == ["overview", "market", "book", "quality"]
    assert portuguese_eve.xpath("//section[@class='unprinted']/@id") == ["market"]
    assert portuguese_eve.xpath("//section[@id='book']//figcaption/text()") == [
        "F1: posições fora de todos os números",
        "F1: ressalvas do VaR",
        "F1 (parcial): posições, pela parcela do VaR",
    ]
    assert rows(portuguese_eve, "Linhas em quarentena")


def test_the_short_report_has_the_stress_tests_that_the_settings_size(whole, tmp_path):
    home = Home.find(shutil.copytree(whole.root, tmp_path / "home", symlinks=True))
    home.settings_file.write_text("[book]\nspot_shocks = [-0.3]\nrate_shocks = [0.02]\n")
    assert read(home, tmp_path).xpath("//section[@id='book']//figcaption/text()")[-2:] == [
        "F1 (partial): P&L of an instant shock, R$",
        "F1 (partial): P&L of a shock to rates, R$",
    ]


def test_stress_rate_risk_and_costs_are_the_stored_ones(whole, page):
    (row,) = rows(page, "Stress")
    (day, ended), (week, _) = ask(
        whole, "SELECT pnl, last_date FROM portfolio_historical_stress WHERE rank = 1 ORDER BY span"
    )
    (totals,) = ask(
        whole, f"SELECT dv01, quote_noise, closing_cost FROM portfolio_values WHERE {TODAY}"
    )
    shown = [number(row[place]) for place in (2, 4, 9, 10, 11)]
    assert shown == pytest.approx([day, week, *totals], abs=0.501)
    assert row[3] == str(ended)
    assert row[-1] == "Caveats: short history"
    assert figure(page, "Stress").xpath(".//th[@colspan=2]/text()")[-1] == "Outside the VaR"
    *vertices, total = rows(page, f"{NAME} (partial): DV01")
    assert [each[0] for each in vertices] == ["1 month", "1 year", "2 years"]
    assert number(total[2]) == pytest.approx(totals[0], abs=0.0051)


def test_a_coming_delivery_is_in_the_summary(whole, page):
    (stored,) = ask(whole, f"SELECT shares, cash FROM portfolio_deliveries WHERE {TODAY}")
    (row,) = rows(page, "▲ Coming deliveries")
    assert [number(cell) for cell in row[-2:]] == pytest.approx(stored, abs=0.501)
    assert "Coming deliveries" in text(page)


def test_a_replay_is_called_hypothetical_and_kept_apart(whole, page, portuguese_eve):
    ((count, tested),) = ask(
        whole, "SELECT exceptions, observations FROM hypothetical_backtests WHERE confidence = 0.99"
    )
    (row,) = rows(page, "Portfolios")
    assert (row[8], row[10]) == ("–", f"{count} of {tested}")
    assert figure(page, "Portfolios").xpath(".//th[@colspan]/text()")[-1] == "Hypothetical backtest"
    assert f"{NAME} (partial): hypothetical P&L against calibrated VaR" in charts(page)
    assert "the hypothetical backtest lacks prices or quotes on 6 sessions" in row[-1]
    assert "hipotético" not in portuguese_eve.body.text_content().lower()


def test_a_failed_validation_marks_the_top(page, portuguese_eve):
    first = portuguese_eve.get_element_by_id("overview")[0]
    assert first.get("class") == "failure"
    assert "reprovados na validação: option_marks (AAAA3)" in first.text_content()
    later = page.get_element_by_id("overview")[0].text_content()
    assert later.startswith("Results of earlier dates failed validation: option_marks (AAAA3)")
    assert rows(page, "Results that failed")[0][-1] == "VaR is negative: AAAAC1"


def readable(page):
    """Every text that a reader meets, charts included, but for commands and names of tables."""
    names = ("code", "script", "style", "td[contains(@class, 'code')]")
    is_a_name = " or ".join(f"ancestor::{each}" for each in names)
    yield from page.xpath(f"//text()[not({is_a_name})] | //@alt | //@placeholder | //@aria-label")
    for source in charts(page).values():
        yield from lxml.etree.fromstring(svg(source).encode()).xpath("//*[name()='text']//text()")


def assert_all_portuguese(page):
    shown = "\n".join(each for each in readable(page) if "synthetic" not in each)  # file names
    assert english_in(shown) == set()
    assert page.get("lang") == "pt-BR"


def test_no_text_is_left_in_english(whole, page, portuguese_eve, tmp_path):
    assert_all_portuguese(portuguese_eve)
    translated = read(whole, tmp_path, language="pt")
    assert_all_portuguese(translated)
    swapped = [
        cell.translate(str.maketrans(",.", ".,")) for cell in rows(page, "Portfolios")[0][2:7]
    ]
    assert rows(translated, "Carteiras")[0][2:7] == swapped
    assert "terça-feira, 15/03/2022" in translated.findtext(".//h1/span")
    with pytest.raises(AssertionError):
        assert_all_portuguese(page)


def test_no_text_of_the_demo_is_left_in_english(tmp_path_factory, tmp_path):
    demo = synthetic_home(tmp_path_factory)
    assert_all_portuguese(read(demo, tmp_path, underlyings=["ZZCC3"], language="pt"))


def test_the_findings_of_ordinary_loads_are_in_portuguese(warehouse, home, tmp_path):
    closes = "date,ticker,close\n2022-03-07,AAAA3,30\n2022-03-08,AAAA3,15\n2022-03-09,AAAA3,x\n"
    (tmp_path / "1").write_text(closes)
    store(
        warehouse,
        "2",
        positions=pl.DataFrame([{"portfolio": NAME, "ticker": "AAAA3", "quantity": 1.0}]),
    )
    warn_of_jumps(warehouse.connection, [load_file(warehouse, tmp_path / "1")])
    (tmp_path / "2").write_text("ticker,quantity\nAAAA3,x\n")
    load_file(warehouse, tmp_path / "2")
    warehouse.publish()
    translated = read(home, tmp_path, language="pt")
    assert rows(translated, "Arquivos recusados")[0][1].startswith("linha 2: quantity 'x' não é")
    assert "como AAAA3 em 08/03/2022" in text(translated, "quality")
    assert_all_portuguese(translated)


def test_the_flag_overrides_the_setting(warehouse):
    warehouse.publish()
    home = warehouse.home
    home.settings_file.write_text('[report]\nlanguage = "pt"\n')
    for flags, title in (([], "Relatório de risco"), (["--language", "en"], "Options risk")):
        assert main(["report", "--home", str(home.root), *flags]) == 0
        assert f"<title>{title}" in home.report.read_text(encoding="utf-8")
