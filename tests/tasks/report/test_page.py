"""Reads the report as a person would, and sets what it says against the tables."""

import datetime as dt
import re
import shutil
import tempfile

import lxml.html
import numpy as np
import polars as pl
import pytest

from gregas.flows.cli.entry import main
from gregas.quant.markets import B3
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.report.page import write_report
from gregas.tasks.session import open_warehouse
from tests.promises.releases import output_of
from tests.support.reports import ask, charts, number, read, rows, svg, text
from tests.support.synthetic_home import synthetic_home
from tests.support.warehouses import build_home, run, small_market, store

TAG = "<script>a</script> R$x^$ & `b`"
LAST = dt.date(2022, 3, 31)
CRASH = dt.date(2022, 3, 24)


def crashed_home(folder, last=LAST, settings=""):
    """One share that falls by a fifth on CRASH, held under a name that looks like markup."""
    market = small_market(underlyings=("AAAA3",), option_days=18)
    fall = pl.when(pl.col("date") >= CRASH).then(0.8).otherwise(1.0)
    market["prices"] = market["prices"].with_columns(pl.col("close") * fall)
    market = {name: frame.filter(pl.col("date") <= last) for name, frame in market.items()}
    held = {"portfolio": [TAG], "ticker": "AAAA3", "quantity": 1e4, "date": dt.date(2022, 3, 9)}
    home = Home.find(folder)
    home.settings_file.write_text(f"[book]\nreplay_days = 0\n{settings}")
    with open_warehouse(home) as warehouse:
        store(warehouse, "market", **market)
        store(warehouse, "book", positions=pl.DataFrame(held))
        run(warehouse)
        warehouse.publish()
    return home


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    return crashed_home(tmp_path_factory.mktemp("crashed"))


@pytest.fixture(scope="module")
def crash_page(crashed, tmp_path_factory):
    return read(crashed, tmp_path_factory.mktemp("page"), date=CRASH, underlyings=["AAAA3"])


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return synthetic_home(tmp_path_factory)


@pytest.fixture(scope="module")
def demo_page(demo, tmp_path_factory):
    return read(demo, tmp_path_factory.mktemp("page"), underlyings=["IBOV", "ZZAA3", "ZZBB4"])


def test_the_file_needs_nothing_else(demo_page):
    links = [link for _, _, link, _ in demo_page.iterlinks()]
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in links)
    assert all(demo_page.get_element_by_id(link[1:]) is not None for link in links if "#" in link)
    (script,) = demo_page.xpath("//script")
    assert not script.attrib


def test_the_detail_is_folded_under_the_summary_and_the_market(demo_page):
    unfolded = demo_page.xpath("//section[not(details)]/@id")
    assert unfolded == ["overview", "market"]
    assert len(demo_page.xpath("//section/details[not(@open)]")) == 9


def test_every_section_is_filled_and_marked_synthetic(demo_page):
    for anchor in demo_page.xpath("//section/@id")[1:]:
        assert demo_page.get_element_by_id(anchor).xpath(".//figure"), anchor
        assert "Synthetic" in text(demo_page, anchor)
    assert not demo_page.xpath("//section[@id='overview']//p[@class='warning']")
    assert not re.search(r"\b(None|nan|inf)\b", demo_page.body.text_content())


def test_the_book_shows_todays_var_and_yesterdays_outcome(demo, demo_page):
    shown = {row[0]: row for row in rows(demo_page, "Portfolios")}
    expected = ask(
        demo,
        "SELECT portfolio, value, var, expected_shortfall, lag(var) OVER days, lag(pnl) OVER days "
        "FROM portfolio_var WHERE method = 'calibrated' AND confidence = 0.99 WINDOW days AS "
        "(PARTITION BY portfolio ORDER BY date) QUALIFY date = max(date) OVER ()",
    )
    assert len(shown) == len(expected) == 3
    for name, *figures in expected:
        assert [number(cell) for cell in shown[name][2:7]] == pytest.approx(figures, abs=0.501)


def test_the_exceptions_are_those_of_the_forecasts_before(demo, demo_page):
    ((breaches, tested),) = ask(
        demo,
        "SELECT count(*) FILTER (is_exception), count(is_exception) FROM option_var "
        "WHERE date = '2025-12-29' AND method = 'calibrated' AND confidence = 0.99",
    )
    assert tested > 0
    shown = [
        row[10].split(" of ") for row in rows(demo_page, "Every underlying") if "of" in row[10]
    ]
    assert [sum(map(number, counts)) for counts in zip(*shown, strict=True)] == [breaches, tested]


def test_the_most_traded_expiries_are_so(real_history, tmp_path):
    page = read(real_history, tmp_path, date=dt.date(2022, 2, 3), underlyings=["PETR4"])
    most = ask(
        real_history,
        "SELECT expiry::VARCHAR FROM option_analytics WHERE date = '2022-02-03' "
        "AND underlying = 'PETR4' GROUP BY 1 ORDER BY sum(trades) DESC LIMIT 6",
    )
    assert [(row[0],) for row in rows(page, "PETR4, expiries")] == sorted(most)


def test_a_caveat_of_the_curve_is_kept_off_the_first_screen_of_option_books(demo_page):
    assert "rate changes imputed" in text(demo_page, "book")
    assert "rate changes imputed" not in text(demo_page)


def test_each_rate_stands_in_its_own_cell(demo, demo_page):
    name = demo_page.xpath("//section[@id='methods']//h3")[0].text
    shown = {row[0]: row for row in rows(demo_page, f"{name}, long options")}["Delta-gamma, GARCH"]
    ((total, otm_calls, near_puts),) = ask(
        demo,
        "SELECT avg(e), avg(e) FILTER (type = 'call' AND moneyness_bucket = 'otm'), "
        "avg(e) FILTER (type = 'put' AND maturity_bucket = '11-20') FROM "
        "(SELECT *, 100 * is_exception::INTEGER AS e FROM option_var) WHERE side = 'long' AND "
        f"method = 'delta_gamma' AND vol_source = 'garch' AND confidence = 0.99 "
        f"AND underlying = '{name}'",
    )
    cells = [number(shown[place]) for place in (3, 4, 15)]
    assert cells == pytest.approx([total, otm_calls, near_puts], abs=0.051)
    assert shown[4].startswith("▲")


def test_an_exception_is_reported_on_the_day_of_the_loss(crashed, crash_page, tmp_path):
    (row,) = rows(crash_page, "Portfolios")
    (before,), (after,) = ask(
        crashed, f"SELECT close FROM prices WHERE date IN ('{CRASH}', '2022-03-23') ORDER BY date"
    )
    assert number(row[6]) == pytest.approx(1e4 * (after - before), abs=0.5)
    assert row[7] == "✖ Exception"
    assert "✖ 1 of 1 portfolio" in text(crash_page)
    eve = read(crashed, tmp_path, date=CRASH - dt.timedelta(days=1))
    assert rows(eve, "Portfolios")[0][7] == "within VaR"


def test_a_past_date_shows_what_was_known_then(crash_page, tmp_path):
    then = read(crashed_home(tmp_path, last=CRASH), tmp_path, underlyings=["AAAA3"])
    assert len(charts(then)) >= 4
    assert charts(crash_page) == charts(then)
    assert text(crash_page, "chain") == text(then, "chain")
    assert rows(crash_page, "Portfolios")[0][:8] == rows(then, "Portfolios")[0][:8]
    assert "Backtests, whole history" in text(crash_page)
    assert f"includes outcomes after {CRASH}" in text(crash_page, "methods")
    assert "outcomes after" not in then.text_content()


def test_a_longer_horizon_and_another_confidence(tmp_path):
    settings = "horizon_days = 5\n[var]\nconfidences = [0.95, 0.975]\n"
    home = crashed_home(tmp_path, settings=settings)
    page = read(home, tmp_path, date=CRASH)
    (row,) = rows(page, "Portfolios: calibrated 97.5% VaR")
    made = B3.shift(CRASH, -5)
    ((pnl,),) = ask(home, f"SELECT DISTINCT pnl FROM portfolio_var WHERE date = '{made}'")
    assert number(row[6]) == pytest.approx(pnl, abs=0.5)
    assert "over 5 sessions" in row[-1]


def test_a_name_like_a_tag_stays_text(crash_page):
    assert rows(crash_page, "Portfolios")[0][0] == TAG
    assert crash_page.xpath("//section[@id='book']//h3")[0].text == TAG
    assert len(crash_page.xpath("//script")) == 1
    assert ">R$, thousands<" in svg(charts(crash_page)[f"{TAG}: P&L against calibrated VaR"])


def test_trouble_is_said_on_the_first_screen(crashed, tmp_path):
    home = Home.find(shutil.copytree(crashed.root, tmp_path / "copy", symlinks=True))
    day = dt.date(2022, 3, 15)
    prices = {"date": [day, LAST], "ticker": ["AAAA3", "BBBB3"], "close": [29.0, -1.0]}
    later = small_market(underlyings=("AAAA3",), last=dt.date(2022, 4, 1), option_days=1)
    with open_warehouse(home) as warehouse:
        store(warehouse, "late.csv", prices=pl.DataFrame(prices))
        store(warehouse, "next", option_quotes=later["option_quotes"])
        held = {"portfolio": ["new"], "ticker": "AAAA3", "quantity": 1.0}
        store(warehouse, "more", positions=pl.DataFrame(held))
        warehouse.publish()
    page = read(home, tmp_path, underlyings=["AAAA3"])
    assert str(LAST) in page.findtext(".//title")
    assert "Synthetic" not in page.body.text_content()
    assert re.search(r"figures were [\d,]+ sessions old", text(page))
    assert "AAAA3 are stale" in text(page)
    assert "Quotes of 2022-04-01 on 1 underlying are loaded but not computed" in text(page)
    assert "No VaR has been computed for new" in text(page)
    assert "stale" in rows(page, "Portfolios")[0][-1]
    assert "are stale" in text(page, "chain")
    assert "1 row of the day in quarantine" in text(page)
    assert rows(page, "Rows in quarantine")[0][:3] == ["late.csv", "1", "3"]

    ahead = read(home, tmp_path, date=dt.date(2022, 4, 1), underlyings=["AAAA3"])
    assert "B3 prices 1 session behind" in text(ahead)
    assert rows(ahead, "Portfolios")[0][3] == "–"
    assert "loaded but not computed" in text(ahead, "chain")


def test_the_market_table_has_every_underlying(demo, demo_page):
    shown = {row[0]: row for row in rows(demo_page, "Every underlying")}
    expected = ask(
        demo,
        "SELECT underlying, close, list(atm_vol ORDER BY date), last(skew_25 ORDER BY date), "
        "last(garch_vol ORDER BY date) FROM constant_maturity_vols JOIN (SELECT ticker AS "
        "underlying, arg_max(close, date) AS close FROM prices GROUP BY 1) USING (underlying) "
        "WHERE business_days = 21 GROUP BY ALL",
    )
    assert len(shown) == len(expected) > 3
    for name, close, (*earlier, vol), skew, garch in expected:
        row = shown[name]
        assert number(row[1]) == pytest.approx(close, abs=0.005)
        vols = [number(row[place]) / 100 for place in (3, 5, 6)]
        assert vols == pytest.approx([vol, skew, garch], abs=0.00051)
        assert number(row[4]) == pytest.approx(100 * np.mean(np.array(earlier) < vol), abs=0.51)


def test_a_few_sessions_give_no_rank(crash_page):
    (row,) = rows(crash_page, "Every underlying")
    assert row[3].endswith("%")
    assert row[4] == "–"


def test_a_green_light_on_a_short_record_is_not_shown_green(demo, demo_page):
    unproven = ask(
        demo,
        "SELECT portfolio FROM var_backtests WHERE scope = 'portfolio' AND method = 'calibrated' "
        "AND confidence = 0.99 AND traffic_light = 'green' AND is_inconclusive",
    )
    verdicts = {row[0]: row[9] for row in rows(demo_page, "Portfolios")}
    assert {verdicts[name] for (name,) in unproven} == {"? Inconclusive"}
    assert not demo_page.xpath("//div[@class='tile'][h2='Backtests']/strong[@class='good']")


def test_a_warehouse_of_the_first_release_is_read_and_left_alone(tmp_path, monkeypatch):
    written = output_of(8, "warehouse.py") / "home"
    home = Home.find(shutil.copytree(written, tmp_path / "home", symlinks=True))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = home.published.read_bytes()
    page = read(home, tmp_path)
    assert "An earlier version of gregas computed these results" in text(page)
    assert "gregas run --offline" in text(page)
    assert number(rows(page, "Portfolios")[0][3]) > 0
    assert {row[-1] for row in rows(page, "Every underlying")} == {"no surface"}
    assert home.published.read_bytes() == before
    assert not list(scratch.iterdir())


def test_it_sorts_filters_and_unfolds_in_a_browser(demo, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    first = ask(demo, "SELECT min(underlying) FROM option_quotes")[0][0]
    path = write_report(demo, underlyings=[first], output=tmp_path / "pt.html", language="pt")
    by_close = ask(
        demo,
        "SELECT ticker FROM prices WHERE ticker IN (SELECT underlying FROM option_quotes) "
        "GROUP BY ticker ORDER BY arg_max(close, date) DESC",
    )
    names = [name for (name,) in by_close]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(offline=True)
        page.goto(path.as_uri())
        shown = page.locator("#market tbody tr:visible td:first-child").all_inner_texts
        page.get_by_role("button", name="Fechamento").click()
        assert shown() == names
        page.get_by_role("button", name="Fechamento").click()
        assert shown() == names[::-1]
        page.get_by_role("searchbox").fill(f"{names[0].lower()}, {names[1]}")
        assert shown() == [names[1], names[0]]
        assert not page.locator("#chain table").first.is_visible()
        page.get_by_role("link", name="Grades de opções").click()
        assert page.locator("#chain table").first.is_visible()

        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        box = page.locator(".cards td.strong").first.bounding_box()
        assert box["x"] + box["width"] <= 390
        browser.close()


def test_an_empty_warehouse(warehouse, home):
    warehouse.publish()
    assert "holds no market data" in write_report(home).read_text(encoding="utf-8")


@pytest.mark.parametrize("table", ["prices", "curve_vertices", "option_quotes"])
def test_one_kind_of_input_alone(warehouse, home, tmp_path, table):
    store(warehouse, **{table: small_market(option_days=2, history=5)[table]})
    run(warehouse)
    warehouse.publish()
    page = read(home, tmp_path)
    assert text(page).count("not loaded") == 2
    assert "No positions are loaded" in text(page)
    assert ("lack the underlying's price" in text(page)) == (table == "option_quotes")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"underlyings": ["AAAA4"]}, "no option quotes on 'AAAA4'. Try AAAA3"),
        ({"date": dt.date(2022, 3, 26)}, "for 2022-03-26. Try 2022-03-25 or 2022-03-28"),
        ({"date": dt.date(2030, 1, 2)}, "for 2030-01-02. Try 2022-03-31."),
    ],
)
def test_a_wrong_choice_is_refused(crashed, tmp_path, choice, message):
    with pytest.raises(GregasError, match=message):
        read(crashed, tmp_path, **choice)
    assert not list(tmp_path.iterdir())


def test_a_wrong_output_is_refused(warehouse, home):
    warehouse.publish()
    with pytest.raises(GregasError, match=r"ends in \.html"):
        write_report(home, output=home.published)
    with pytest.raises(GregasError, match=r"Cannot write .*nowhere"):
        write_report(home, output=home.root / "nowhere" / "report.html")


def test_the_command_takes_date_and_underlyings(demo, tmp_path, capsys):
    output = tmp_path / "chosen.html"
    flags = ["--date", "2025-10-02", "--underlying", "zzcc3", "--output", str(output)]
    assert main(["report", "--home", str(demo.root), *flags]) == 0
    assert str(output) in capsys.readouterr().out
    page = lxml.html.fromstring(output.read_text(encoding="utf-8"))
    assert "2025-10-02" in page.findtext(".//title")
    assert page.xpath("//section[@id='chain']//h3/text()") == ["ZZCC3"]


def test_a_real_chain_has_its_greeks_in_desk_units(real_history, tmp_path):
    page = read(real_history, tmp_path, date=dt.date(2022, 2, 3), underlyings=["PETR4"])
    chain = {row[0]: row for row in rows(page, "PETR4, expiry")}
    (expiry,) = re.findall(r"PETR4, expiry (\S+), spot 32.07 R\$", text(page, "chain"))
    ((ticker, price, mark, vol, mark_vol, delta, gamma, vega, theta),) = ask(
        real_history,
        "SELECT ticker, price, mark, implied_vol, mark_vol, m.delta, m.gamma, m.vega, m.theta "
        "FROM option_marks AS m JOIN option_analytics USING (date, ticker, expiry) "
        f"WHERE date = '2022-02-03' AND m.underlying = 'PETR4' AND expiry = '{expiry}' "
        "AND m.type = 'call' ORDER BY abs(m.strike - m.spot) LIMIT 1",
    )
    expected = [100 * vol, 100 * mark_vol, delta, gamma * 0.3207, vega / 100, theta / 252]
    np.testing.assert_allclose([number(cell) for cell in chain[ticker][-7:-1]], expected, rtol=0.02)
    assert [number(cell) for cell in chain[ticker][3:5]] == pytest.approx([price, mark], abs=0.005)
    assert "Not in the data: style, bid, ask" in text(page, "chain")


def test_a_us_warehouse(shared_data, tmp_path):
    span = {"first": dt.date(2019, 7, 9), "stages": ["esscher", "published_var"]}
    page = read(build_home(tmp_path, [shared_data / "us"], **span), tmp_path)
    assert "DTB3: 2.16% on 2019-07-16" in svg(charts(page)["US short rate"])
    assert "R$" not in page.text_content()
    assert [row[0] for row in rows(page, "Every underlying")] == ["SPX"]
    assert "No surface has been computed" in text(page, "surface")
    assert rows(page, "Model prices against bid and ask")[0][0] == "Esscher"
