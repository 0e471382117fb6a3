import datetime as dt
import ntpath
from types import SimpleNamespace

import polars as pl
import pytest
from lxml import html

from gregas.expectations.checks import Check
from gregas.expectations.runner import run_suite, validate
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
