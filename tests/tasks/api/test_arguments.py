"""The forms that a book and a date may take, and what is said of a wrong one."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.api import Client
from gregas.tasks.api.arguments import as_date
from gregas.tasks.errors import GregasError
from gregas.tasks.sources.records import ReadOptions

HELD = {"AAAA3": 300, "BBBB4": -200, "CAIXA": 1000}
COLUMNS = {"ticker": list(HELD), "quantity": list(HELD.values())}
BOOKS = {
    "dict": HELD,
    "untidy dict": {" aaaa3": np.int64(100), "AAAA3F": 200.0, "BBBB4": Decimal(-200), "CAIXA": 1e3},
    "polars": pl.DataFrame(COLUMNS),
    "lazy": pl.LazyFrame(COLUMNS),
    "categories": pl.DataFrame(COLUMNS).cast({"ticker": pl.Categorical}),
    "pandas": pd.DataFrame(COLUMNS),
    "pandas, dated": pd.DataFrame(COLUMNS).assign(date=pd.Timestamp("2022-02-11")),
    "pandas, no expiry": pd.DataFrame(COLUMNS).assign(expiry=None),
    "pandas, by index": pd.DataFrame(COLUMNS).set_index("ticker"),
    "pandas, by unnamed index": pd.DataFrame(COLUMNS).set_index("ticker").rename_axis(None),
    "pandas, in Portuguese": pd.DataFrame(COLUMNS).set_axis(["Ativo", "Quantidade"], axis=1),
    "series": pd.Series([100, 200, -200, 1000], ["AAAA3", *HELD]),
}


@pytest.fixture(scope="module")
def shared(market_home):
    return Client(market_home)


@pytest.mark.parametrize("form", BOOKS)
def test_every_form_of_a_book_has_the_figures_of_its_file(shared, tmp_path, form):
    pl.DataFrame(COLUMNS).write_csv(path := tmp_path / "what-if.csv")
    expected = shared.risk(path, with_history=False).var
    assert not expected["is_partial"].any()
    assert expected.filter(method="calibrated")["var"].min() > 0
    assert_frame_equal(shared.risk(BOOKS[form], with_history=False).var, expected)


def test_a_frame_may_hold_portfolios_and_terms(shared):
    option = {"underlying": "AAAA3", "type": "call", "strike": 10.0, "expiry": "2022-06-17"}
    rows = [{"portfolio": name, "ticker": "AAAAF999", "quantity": 100} | option for name in "ab"]
    found = shared.risk(pd.DataFrame(rows), portfolio="b", with_history=False)
    assert found.positions.select("portfolio", "strike", "status").rows() == [("b", 10, "ok")]


@pytest.mark.parametrize(
    "given",
    [
        *("2022-02-10", " 20220210 ", "2022-02-10 18:00"),
        *(dt.date(2022, 2, 10), dt.datetime(2022, 2, 10, 23), pd.Timestamp("2022-02-10")),
        np.datetime64("2022-02-10", "ns"),
    ],
)
def test_a_date_may_be_text_or_a_timestamp(given):
    assert as_date(given) == dt.date(2022, 2, 10)


@pytest.mark.parametrize(
    "given", ["10/02/2022", "2022-02-30", "", "0001-01-01", 20220210, pd.NaT, np.datetime64("NaT")]
)
def test_a_doubtful_date_is_refused(given):
    with pytest.raises(GregasError, match="not a date like '2026-03-03'"):
        as_date(given)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"book": {}}, "no holdings"),
        ({"book": 5}, "book is 5: give a dict"),
        ({"book": [("AAAA3", 1)]}, "give a dict"),
        ({"book": ""}, "not a path"),
        ({"book": "fund"}, "fund: no such file. A stored portfolio is named with"),
        ({"book": "."}, "not a regular file"),
        ({"book": {"AAAA3": "1.000"}}, "quantity of AAAA3 is '1.000', not a number"),
        ({"book": {"AAAA3": None}}, "quantity of AAAA3 is None"),
        ({"book": {"AAAA3": True}}, "quantity of AAAA3 is True"),
        ({"book": {"AAAA3": 10**400}}, "quantity of AAAA3"),
        ({"book": {3: 1}}, "A ticker of the book is 3"),
        ({"book": {"TYPO3": 1}}, "TYPO3, an unknown ticker"),
        ({"book": {"AAAA3": 0}}, "Nothing is held"),
        ({"book": pl.DataFrame()}, "The book"),
        ({"book": pd.DataFrame()}, "The book"),
        ({"book": pl.DataFrame(COLUMNS).clear()}, "The book"),
        ({"book": pl.DataFrame(COLUMNS).drop("quantity")}, "needs the columns ticker and quantity"),
        ({"book": pl.DataFrame(COLUMNS).with_columns(quantity=[1])}, "quantity"),
        ({"book": pl.LazyFrame(COLUMNS).select("absent")}, "absent"),
        ({"book": pd.DataFrame(COLUMNS).assign(quantity=[1, None, 2])}, "row 2 .*quantity"),
        ({"book": pd.DataFrame(COLUMNS).assign(quantity=[1, "x", 2])}, "'quantity' mixes kinds"),
        ({"book": pd.DataFrame(COLUMNS)[["ticker", "quantity", "quantity"]]}, "quantity"),
        ({"book": HELD, "add": [1]}, "add is .1., not quantities by ticker"),
        ({"book": HELD, "portfolio": 7}, "portfolio is 7"),
        ({"book": HELD, "date": "yesterday"}, "date is 'yesterday'"),
        ({"book": HELD, "with_history": "no"}, "with_history is 'no'"),
        ({"book": HELD, "options": {"decimal": "comma"}}, "not a gregas.ReadOptions"),
        ({"book": HELD, "options": ReadOptions(decimal=",")}, "not 'comma' or 'point'"),
    ],
)
def test_wrong_input_raises_our_error_with_its_cause(shared, question, cause):
    with pytest.raises(GregasError, match=cause):
        shared.risk(**question)


def test_an_option_named_as_its_underlying_is_refused(shared):
    option = {"underlying": "AAAA3", "type": "call", "strike": 20.0, "expiry": "2030-06-21"}
    book = pl.DataFrame({"ticker": ["AAAA3"], "quantity": 100} | option)
    with pytest.raises(GregasError, match="ticker of its underlying, AAAA3"):
        shared.risk(book)
