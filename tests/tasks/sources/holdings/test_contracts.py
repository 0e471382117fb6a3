"""The terms of options reach `contracts` from every place that gives them."""

import datetime as dt
import subprocess
import sys

import pytest

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.loading.loader import load_file
from gregas.tasks.sources.books import read_book
from tests.support.warehouses import query

DAY, EXPIRY = dt.date(2022, 8, 22), dt.date(2022, 12, 16)
TERMS = ("PETRL999", EXPIRY, "PETR4", "call", 40.0)
STORED = "SELECT * EXCLUDE load_id FROM contracts"
BOOK = (
    "carteira;ativo;quantidade;vencimento;ativo objeto;tipo;strike\n"
    "a;PETR4;1000;;;ação;-\n"
    "a;PETRL999;-60;16/12/2022;PETR4;call;40,00\n"
    "a;PETRL999;-40;16/12/2022;PETR4;call;40,00\n"
)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        return tmp_path / "file.csv"

    return save


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        (BOOK, (None, None, None)),
        (
            "date,ticker,underlying,type,strike,expiry,close\n"
            "2022-08-22,PETRL999,PETR4,call,40,2022-12-16,\n",
            (None, None, DAY),
        ),
        (
            "ticker,underlying,type,strike,expiry,style,multiplier\n"
            "PETRL999,PETR4,call,40,2022-12-16,american,1\n",
            ("american", 1, None),
        ),
    ],
    ids=["book", "options without a price", "contracts"],
)
def test_terms_are_stored(warehouse, saved, text, rest):
    outcome = load_file(warehouse, saved(text))
    assert outcome.rows_read == outcome.rows_stored == text.count("\n") - 1
    assert query(warehouse, STORED).rows() == [(*TERMS, *rest)]


def test_a_corrected_strike_replaces_the_old_and_is_a_change_on_every_date(warehouse, saved):
    load_file(warehouse, saved(BOOK))
    warehouse.connection.execute("DELETE FROM internal.changes")
    assert load_file(warehouse, saved(BOOK.replace("40,00", "39,50"))).rows_replaced == 1
    assert query(warehouse, "SELECT strike FROM contracts").item() == 39.5
    changes = query(warehouse, "SELECT table_name, key, year(first) FROM internal.changes")
    assert changes.rows() == [("contracts", "PETR4", 1900)]


def test_a_book_is_read_as_it_would_be_stored(warehouse, saved):
    outcome, book = load_file(warehouse, saved(BOOK)), read_book(saved(BOOK))
    stored = query(warehouse, "SELECT * EXCLUDE load_id FROM positions ORDER BY ticker")
    assert book.positions.equals(stored)
    assert book.contracts.equals(query(warehouse, STORED))
    assert book.notes == outcome.notes
    assert "2 position(s), 1 long (PETR4 1000), 1 short (PETRL999 -100)" in book.notes[0]


@pytest.mark.parametrize(
    ("bad", "fault"), [("41,00", "differ from row to row"), ("-40,00", "incomplete")]
)
def test_doubtful_terms_are_named_and_the_holdings_stay(saved, bad, fault):
    book = read_book(saved(BOOK.replace("40,00", bad, 1)))
    assert book.positions["quantity"].to_list() == [1000, -100]
    assert float(bad[:-3]) not in book.contracts["strike"]
    assert any("PETRL999" in each and fault in each for each in book.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOOK.replace("-60", "x"), "file.csv: line 3: quantity 'x'"),
        ("date,ticker,close\n2022-08-22,PETR4,30\n", "holds prices, not a book"),
        ("date,ticker,underlying,type,strike,expiry,px\n", "options .*close"),
    ],
)
def test_what_is_no_sound_book_is_an_error(saved, text, message):
    with pytest.raises(RefusedFileError, match=message):
        read_book(saved(text))


def test_reading_a_book_imports_nothing_heavy():
    heavy = "{'prefect', 'great_expectations', 'numba', 'duckdb', 'pandas', 'scipy'}"
    code = f"import sys, gregas.tasks.sources.books; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
