import datetime as dt
import ntpath
from types import SimpleNamespace

import polars as pl
import pytest
from lxml import html

from gregas.expectations.checks import Check
from gregas.expectations.runner import run_suite, validate
from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.loading.loader import load_file
from gregas.tasks.sources.records import conform
from gregas.tasks.validation import data_docs

MARKUP = "<img src=x>$1"


@pytest.fixture(scope="module")
def checked():
    """The results of a good file and of a bad one."""
    rows = pl.DataFrame({"date": dt.date(2022, 3, 7), "ticker": MARKUP, "close": [1.0, -7.5]})
    rows = conform("prices", rows).with_columns(market=pl.lit("b3"))
    return validate("prices", rows.head(1)), validate("prices", rows)


def pages(home):
    return {path: html.fromstring(path.read_bytes()) for path in home.data_docs.rglob("*.html")}


def test_pages_say_what_failed_link_up_and_need_no_internet(home, checked, monkeypatch):
    renderer = "great_expectations.render.renderer.page_renderer"
    monkeypatch.setattr(f"{renderer}.os", SimpleNamespace(path=ntpath))  # as on Windows
    arguments = {"column": "ticker", "value_set": [MARKUP]}
    own = [
        Check(f"{MARKUP}{kind}", MARKUP, pl.all(), kind, arguments, severity="warning", is_own=True)
        for kind in ("ExpectColumnValuesToNotBeInSet", "ExpectColumnDistinctValuesToEqualSet")
    ]
    tickers = pl.DataFrame({"ticker": [MARKUP, "A"]})
    data_docs.keep(home, f"{MARKUP}.csv", checked[1] + run_suite("prices_own", own, tickers))
    assert data_docs.is_outdated(home)
    index = data_docs.draw(home)
    assert index == home.root / "data-docs" / "index.html"
    assert not data_docs.is_outdated(home)

    drawn = pages(home)
    assert len(drawn) == 5
    assert "close_positive, unique" in drawn[index].text_content()
    text = drawn[home.data_docs / "validations" / "00000001-failed.html"].text_content()
    for words in ("close is not a positive number", "-7.5", "1 unexpected values found", MARKUP):
        assert words in text
    for path, page in drawn.items():
        assert not page.xpath("//img | //script | //link"), path
        links = [link for link in page.xpath("//a/@href") if not link.startswith("#")]
        assert links
        assert all((path.parent / link).is_file() for link in links), links


def test_the_site_is_bounded_and_good_files_do_not_push_out_a_bad_one(home, checked, monkeypatch):
    monkeypatch.setattr(data_docs, "PAGES_KEPT", 2)
    data_docs.keep(home, "bad.csv", checked[1])
    for number in range(6):
        data_docs.keep(home, f"good-{number}.csv", checked[0])
        if number % 2:
            index = data_docs.draw(home)
    assert pages(home)[index].xpath("//td/a/text()") == ["good-5.csv", "good-4.csv", "bad.csv"]
    assert len([path for path in home.data_docs.rglob("*") if path.is_file()]) == 3 + 3 + 1 + 1


def test_docs_that_cannot_be_written_cost_no_load(home, checked, monkeypatch):
    said = []
    monkeypatch.setattr(data_docs, "say", lambda text, level: said.append(text))
    home.data_docs.touch()
    data_docs.keep(home, "good.csv", checked[0])
    assert said[0].startswith("warning: the Data Docs leave out good.csv")


def test_every_page_agrees_with_validations(warehouse, home, tmp_path):
    start = "date,ticker,close\n2022-03-07,AAAA3,30\n"
    files = {
        "good.csv": start,
        "unreadable.csv": start.replace("AAAA", "BBBB") + "2022-03-08,BBBB3,3O.5\n",
        "negative.csv": start.replace("AAAA", "CCCC") + "2022-03-08,CCCC3,-7.5\n",
        "jump.csv": start.replace("AAAA", "DDDD") + "2022-03-08,DDDD3,15\n",
        "book.csv": "portfolio,ticker,quantity\na,DDDD3,1\n",
        "junk.txt": "nothing to see",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    warn_of_jumps(warehouse.connection, [load_file(warehouse, tmp_path / name) for name in files])
    index = data_docs.draw_all(warehouse)
    drawn = pages(home)
    assert not any(page.xpath("//img") for page in drawn.values())

    sql = (
        "SELECT parse_filename(file), bool_and(success) FROM loads JOIN validations USING (load_id)"
    )
    passed = dict(warehouse.connection.sql(f"{sql} GROUP BY 1").fetchall())
    assert [name for name in files if passed.get(name)] == ["good.csv", "book.csv"]
    for link in drawn[index].xpath("//a[starts-with(@href, 'validations')]"):
        assert link.xpath("../../td")[0].text_content() == ("Failed", "Passed")[passed[link.text]]
        text = drawn[home.data_docs / link.get("href")].text_content()
        assert ("Succeeded" in text) == passed[link.text], link.text

    listed = {
        link.text: drawn[home.data_docs / link.get("href")]
        for link in drawn[index].xpath("//table[@id='files']//a")
    }
    assert list(listed) == ["junk.txt", "jump.csv", "negative.csv", "unreadable.csv"]
    assert "Refused:" in listed["junk.txt"].text_content()
    assert "DDDD3 on 2022-03-08 (-50%)" in listed["jump.csv"].text_content()
    cells = "//table[@id='quarantine']//td/text()"
    assert listed["negative.csv"].xpath(cells) == [
        *("3", "2022-03-08", "CCCC3", "close -7.5", "close is not a positive number")
    ]
    assert "3O.5" in listed["unreadable.csv"].xpath(cells)[-1]

    (tmp_path / "junk.txt").write_text("still nothing")
    load_file(warehouse, tmp_path / "junk.txt")
    assert data_docs.is_outdated(home)
