"""What the client keeps, when it forgets, and how its answers read."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.api import Client, reader
from gregas.tasks.api.memory import Memory
from gregas.tasks.api.what_if.result import TABLES
from gregas.tasks.errors import GregasError
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.open_files import is_unused
from tests.support.portfolios import book, closes
from tests.support.warehouses import store

LAST = dt.date(2022, 2, 11)
SHARES = {"AAAA3": 100, "BBBB4": -50}


def publish(client, **frames):
    with open_warehouse(client.home) as warehouse:
        store(warehouse, **frames)
        warehouse.publish()


def assert_same(found, expected):
    for name in TABLES:
        assert_frame_equal(getattr(found, name), getattr(expected, name), check_row_order=False)
    if expected.before:
        assert_same(found.before, expected.before)
    assert (found.notes, found.warnings) == (expected.notes, expected.warnings)


@pytest.fixture(scope="module")
def questions(market_home):
    """Each differs from the one before in one respect, which a kept answer could hide."""
    options = Client(market_home).chain("AAAA3").filter(pl.col("expiry") > LAST)["ticker"]
    one, other = options[0], options[-1]
    terms = {"ticker": ["AAAAF9"], "quantity": 1, "underlying": "AAAA3", "type": "call"}
    terms = pl.DataFrame(terms | {"expiry": dt.date(2022, 6, 17)})
    return [
        {"book": {"AAAA3": 100, one: -100}},
        {"book": {"AAAA3": -7, one: 300}},
        {"book": {"AAAA3": -7, other: 300}},
        {"book": {"AAAA3": -7, other: 300}, "date": "2022-02-10"},
        {"book": {"AAAA3": -7, other: 300}, "with_history": False},
        {"book": {"AAAA3": -7, "BBBB4": 0}},
        {"book": SHARES},
        {"book": SHARES, "add": {one: 5}},
        {"book": SHARES, "add": {one: 6}},
        {"book": SHARES | {"AAAA3": 1}, "add": {one: 6}},
        {"book": terms.with_columns(strike=10.0)},
        {"book": terms.with_columns(strike=11.0)},
    ]


@pytest.fixture(scope="module")
def fresh_answers(market_home, questions):
    return [Client(market_home).risk(**each) for each in questions]


def test_a_used_client_answers_as_a_new_one(client, questions, fresh_answers):
    for question, expected in zip(questions, fresh_answers, strict=True):
        assert_same(client.risk(**question), expected)


def test_threads_that_share_a_client_get_their_own_answers(client, questions, fresh_answers):
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda question: client.risk(**question), 2 * questions))
    for found, expected in zip(answers, 2 * fresh_answers, strict=True):
        assert_same(found, expected)


def test_a_repeated_question_opens_nothing_and_cannot_be_spoilt(client, monkeypatch):
    first = client.risk(SHARES)
    expected = first.var.clone()
    first.var.drop_in_place("var")
    monkeypatch.setattr(reader, "connect", None)
    assert_frame_equal(client.risk(SHARES).var, expected)


def test_a_changed_file_or_setting_is_read_again(own_client, tmp_path):
    path, values = tmp_path / "book.csv", []
    for quantity in (1, 2):
        path.write_text(f"ticker,quantity\nAAAA3,{quantity}\n")
        values.append(own_client.risk(path).values["value"].item())
    assert values[1] == 2 * values[0]
    with own_client.home.settings_file.open("a") as file:
        file.write("[var]\nconfidences = [0.9]\n")
    assert set(own_client.risk(path).var["confidence"]) == {0.9}


@pytest.mark.parametrize("links", [(), ("symlink_to",), ("symlink_to", "hardlink_to")])
def test_each_new_publication_is_noticed_with_or_without_links(own_client, monkeypatch, links):
    def refuse(*_):
        raise OSError

    for name in links:
        monkeypatch.setattr(Path, name, refuse)
    for quantity in (1, 2, 3):
        publish(own_client, positions=book(("mine", "AAAA3", quantity, LAST)))
        assert own_client.risk(with_history=False).positions["quantity"].item() == quantity


def test_a_snapshot_stays_on_one_publication(own_client):
    count = "SELECT count(*) FROM positions"
    with own_client.snapshot():
        publish(own_client, positions=book(("mine", "AAAA3", 1, LAST)))
        assert own_client.sql(count).item() == 0
    assert own_client.sql(count).item() == 1


def test_no_file_stays_open_between_calls_even_after_an_error(own_client):
    """On Windows an open file cannot be replaced."""
    snapshot = own_client.home.published.resolve()
    if not is_unused(snapshot):
        pytest.skip("this file system does not say who has a file open")
    with own_client.snapshot():
        assert not is_unused(snapshot)
    kept = own_client.risk(SHARES), own_client.surface("AAAA3"), own_client.status()
    with pytest.raises(GregasError) as error:
        own_client.risk({"TYPO3": 1})
    assert is_unused(snapshot), (kept, error)


def test_memory_forgets_the_least_lately_used_answer_when_full():
    memory = Memory(max_bytes=2000)
    for key in "abac":
        memory.recall(key, lambda: (np.zeros(100),))
    assert [memory.recall(key, lambda: None) is None for key in "acb"] == [False, False, True]


def test_sql_takes_parameters_and_never_sees_a_tried_book(client):
    with client.snapshot():
        client.risk(SHARES)
        assert client.sql("FROM positions").is_empty()
    assert client.sql("SELECT $name", {"name": "a'b"}).item() == "a'b"


def test_the_chain_and_the_surface_agree_with_the_stored_marks(client):
    marks = client.sql("FROM option_marks WHERE underlying = 'AAAA3' AND date = ?", [LAST])
    chain, columns = client.chain("aaaa3"), ["ticker", "expiry", "mark", "delta"]
    assert_frame_equal(chain[columns], marks[columns], check_row_order=False)
    expiry, years = client.surface("AAAA3").rows["expiry", "years"].row(1)
    rows = client.chain("AAAA3", "2022-02-11", str(expiry))
    assert set(rows["expiry"]) == {expiry}
    vols = client.surface("AAAA3").vol(rows["strike"], years)
    assert vols == pytest.approx(rows["mark_vol"].to_numpy())


def test_stale_marks_come_with_a_warning(own_client):
    publish(own_client, prices=closes(AAAA3={LAST: own_client.chain("AAAA3")["spot"][0] * 1.01}))
    with pytest.warns(UserWarning, match="AAAA3: the results of 2022-02-11 are stale"):
        own_client.chain("AAAA3")


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("chain", ["AAAA4"], "no option quotes on 'AAAA4'. Try AAAA3"),
        ("chain", [None], "underlying is None"),
        ("chain", ["AAAA3", "2022-02-05"], "Try 2022-02-04 or 2022-02-07"),
        ("chain", ["AAAA3", None, "2030-01-01"], "expires on 2030-01-01. Try 2022-"),
        ("surface", ["AAAA3", "2022-02-01"], "not computed yet. Run `gregas run --from"),
        ("sql", ["FROM absent"], "absent"),
        ("sql", ["DELETE FROM prices"], "read-only"),
        ("sql", ["SELECT INTERVAL 1 DAY"], "cast it"),
        ("sql", [None], "A query is text"),
        ("sql", ["SELECT ?", 5], "parameters"),
        ("sql", ["SELECT ?", [object()]], "object"),
        ("query", ["absent"], "No query is named"),
        ("query", [3], "not a name in text"),
        ("query", ["client/chain"], "needs date, underlying"),
    ],
)
def test_a_question_with_no_answer_says_why(client, method, arguments, cause):
    with pytest.raises(GregasError, match=cause):
        getattr(client, method)(*arguments)


def test_a_notebook_shows_the_figure_its_gaps_and_names_as_text(client):
    found = client.risk(SHARES | {"<I>X": 5}, portfolio="<script>&")
    figure = found.var.filter(method="calibrated", confidence=0.99)["var"].item()
    text, html = repr(found), found._repr_html_()
    for page in (text, html):
        assert f"{figure:,.2f}" in page
        assert "PARTIAL" in page
    assert len(text.splitlines()) < 30
    assert "&lt;script&gt;&amp;" in html
    assert "<script" not in html
    assert "<I>" not in html
    assert "AAAA3 at the close of 2022-02-11" in client.surface("AAAA3")._repr_html_()
    assert "option_quotes" in client.status()._repr_html_()


def test_the_released_function_gives_the_same_and_is_deprecated(client):
    with pytest.deprecated_call():
        from gregas.tasks.what_if import Risk, risk

        found = risk(add=SHARES, home=client.home.root)
    assert isinstance(found, Risk)
    assert_same(found, client.risk(add=SHARES))
