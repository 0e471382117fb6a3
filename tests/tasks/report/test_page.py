"""Reads the report as a person would, and sets what it says against the tables."""

import base64
import datetime as dt
import re
import shutil

import lxml.html
import numpy as np
import polars as pl
import pytest

from gregas.flows.cli.entry import main
from gregas.quant.markets import B3
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.report.page import write_report
from gregas.tasks.warehouse.published import connect
from gregas.tasks.warehouse.writer import open_warehouse
from tests.support.synthetic_home import synthetic_home
from tests.support.warehouses import build_home, run, small_market, store

TAG = "<script>a</script> R$x^$ & `b`"
LAST = dt.date(2022, 3, 31)
CRASH = dt.date(2022, 3, 24)


def read(home, tmp_path, **choices):
    path = write_report(home, output=tmp_path / "report.html", **choices)
    return lxml.html.fromstring(path.read_text(encoding="utf-8"))


def text(page, anchor="overview"):
    return " ".join(page.get_element_by_id(anchor).text_content().split())


def rows(page, caption):
    (figure, *_) = page.xpath("//figure[starts-with(figcaption, $text)]", text=caption)
    return [[cell.text_content() for cell in row] for row in figure.xpath(".//tbody/tr")]


def number(cell):
    return float(re.sub(r"[^\d.-]", "", cell.replace("−", "-")))


def charts(page):
    return {image.get("alt"): image.get("src") for image in page.iter("img")}


def svg(source):
    return base64.b64decode(source.partition(",")[2]).decode()


def ask(home, query):
    with connect(home) as connection:
        return connection.sql(query).fetchall()


def crashed_home(folder, last=LAST, settings=""):
    """One share that falls by a fifth on CRASH, held under a name that looks like markup."""
    market = small_market(underlyings=("AAAA3",), option_days=18)
    fall = pl.when(pl.col("date") >= CRASH).then(0.8).otherwise(1.0)
    market["prices"] = market["prices"].with_columns(pl.col("close") * fall)
    market = {name: frame.filter(pl.col("date") <= last) for name, frame in market.items()}
    held = {"portfolio": [TAG], "ticker": "AAAA3", "quantity": 1e4, "date": dt.date(2022, 3, 9)}
    home = Home.find(folder)
    home.settings_file.write_text(settings)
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
    return read(crashed, tmp_path_factory.mktemp("page"), date=CRASH)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return synthetic_home(tmp_path_factory)


@pytest.fixture(scope="module")
def demo_page(demo, tmp_path_factory):
    return read(demo, tmp_path_factory.mktemp("page"))


def test_the_file_needs_nothing_else(demo_page):
    links = [link for _, _, link, _ in demo_page.iterlinks()]
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in links)
    assert all(demo_page.get_element_by_id(link[1:]) is not None for link in links if "#" in link)
    assert not demo_page.xpath("//script")


def test_every_section_is_filled_and_marked_synthetic(demo_page):
    for anchor in ("book", "methods", "volatility", "curve", "chain", "esscher", "returns"):
        assert demo_page.get_element_by_id(anchor).xpath(".//figure"), anchor
        assert "Synthetic" in text(demo_page, anchor)
    assert not demo_page.xpath("//section[@id='overview']//p[@class='warning']")
    assert not re.search(r"\b(None|nan|inf)\b", demo_page.body.text_content())


def test_the_book_shows_todays_var_and_yesterdays_outcome(demo, demo_page):
    shown = {row[0]: row for row in rows(demo_page, "The book")}
    expected = ask(
        demo,
        "SELECT portfolio, value, var, expected_shortfall, lag(var) OVER days, lag(pnl) OVER days "
        "FROM portfolio_var WHERE method = 'calibrated' AND confidence = 0.99 WINDOW days AS "
        "(PARTITION BY portfolio ORDER BY date) QUALIFY date = max(date) OVER ()",
    )
    assert len(shown) == len(expected) == 3
    for name, *figures in expected:
        assert [number(cell) for cell in shown[name][2:7]] == pytest.approx(figures, abs=0.501)


def test_the_breaches_are_those_of_the_forecasts_before(demo, demo_page):
    ((breaches, tested),) = ask(
        demo,
        "SELECT count(*) FILTER (is_exception), count(is_exception) FROM option_var "
        "WHERE date = '2025-12-29' AND method = 'calibrated' AND confidence = 0.99",
    )
    assert tested > 0
    assert f"All single options: {breaches} of {tested}" in text(demo_page)


def test_each_rate_stands_in_its_own_cell(demo, demo_page):
    name = demo_page.xpath("//section[@id='methods']/h3")[0].text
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


def test_a_breach_is_reported_on_the_day_of_the_loss(crashed, crash_page, tmp_path):
    (row,) = rows(crash_page, "The book")
    (before,), (after,) = ask(
        crashed, f"SELECT close FROM prices WHERE date IN ('{CRASH}', '2022-03-23') ORDER BY date"
    )
    assert number(row[6]) == pytest.approx(1e4 * (after - before), abs=0.5)
    assert row[7] == "✖ Breach"
    assert "✖ 1 of 1 portfolio" in text(crash_page)
    eve = read(crashed, tmp_path, date=CRASH - dt.timedelta(days=1))
    assert rows(eve, "The book")[0][7] == "within VaR"


def test_a_past_date_shows_what_was_known_then(crash_page, tmp_path):
    then = read(crashed_home(tmp_path, last=CRASH), tmp_path)
    assert len(charts(then)) >= 4
    assert charts(crash_page) == charts(then)
    assert text(crash_page, "chain") == text(then, "chain")
    assert rows(crash_page, "The book")[0][:8] == rows(then, "The book")[0][:8]
    assert "Traffic lights, whole history" in text(crash_page)
    assert f"includes outcomes after {CRASH}" in text(crash_page, "methods")
    assert "outcomes after" not in then.text_content()


def test_a_longer_horizon_and_another_confidence(tmp_path):
    settings = "[book]\nhorizon_days = 5\n[var]\nconfidences = [0.95, 0.975]\n"
    home = crashed_home(tmp_path, settings=settings)
    page = read(home, tmp_path, date=CRASH)
    (row,) = rows(page, "The book: calibrated 97.5% VaR")
    made = B3.shift(CRASH, -5)
    ((pnl,),) = ask(home, f"SELECT DISTINCT pnl FROM portfolio_var WHERE date = '{made}'")
    assert number(row[6]) == pytest.approx(pnl, abs=0.5)
    assert "over 5 sessions" in row[-1]


def test_a_name_like_a_tag_stays_text(crash_page):
    assert rows(crash_page, "The book")[0][0] == TAG
    assert crash_page.xpath("//section[@id='book']/h3")[0].text == TAG
    assert not crash_page.xpath("//script")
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
    page = read(home, tmp_path)
    assert str(LAST) in page.findtext(".//title")
    assert "Synthetic" not in page.body.text_content()
    assert re.search(r"figures were [\d,]+ sessions old", text(page))
    assert "AAAA3 are stale" in text(page)
    assert "Quotes of 2022-04-01 on 1 underlying are loaded but not computed" in text(page)
    assert "No VaR has been computed for new" in text(page)
    assert "stale" in rows(page, "The book")[0][-1]
    assert "are stale" in text(page, "chain")
    assert "1 row of the day in quarantine" in text(page)
    assert rows(page, "Rows in quarantine")[0][:3] == ["late.csv", "1", "3"]

    ahead = read(home, tmp_path, date=dt.date(2022, 4, 1))
    assert "B3 prices 1 session behind" in text(ahead)
    assert rows(ahead, "The book")[0][3] == "–"
    assert "loaded but not computed" in text(ahead, "chain")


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
    assert page.xpath("//section[@id='chain']/h3/text()") == ["ZZCC3"]


def test_a_real_chain_has_its_greeks_in_desk_units(real_history, tmp_path):
    page = read(real_history, tmp_path, date=dt.date(2022, 2, 3), underlyings=["PETR4"])
    chain = {row[0]: row for row in rows(page, "PETR4, expiry")}
    (expiry,) = re.findall(r"PETR4, expiry (\S+), spot 32.07 R\$", text(page, "chain"))
    ((ticker, vol, delta, gamma, vega, theta),) = ask(
        real_history,
        "SELECT ticker, implied_vol, delta, gamma, vega, theta FROM option_analytics "
        f"WHERE date = '2022-02-03' AND underlying = 'PETR4' AND expiry = '{expiry}' "
        "AND type = 'call' ORDER BY abs(strike - spot) LIMIT 1",
    )
    expected = [100 * vol, delta, gamma * 0.3207, vega / 100, theta / 252]
    np.testing.assert_allclose([number(cell) for cell in chain[ticker][-6:-1]], expected, rtol=0.02)
    assert "Not in the data: style, bid, ask" in text(page, "chain")


def test_a_us_warehouse(shared_data, tmp_path):
    span = {"first": dt.date(2019, 7, 9), "stages": ["esscher", "published_var"]}
    page = read(build_home(tmp_path, [shared_data / "us"], **span), tmp_path)
    assert "DTB3: 2.16% on 2019-07-16" in svg(charts(page)["US short rate"])
    assert "R$" not in page.text_content()
    assert rows(page, "Model prices against bid and ask")[0][0] == "Esscher"
