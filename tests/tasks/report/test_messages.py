"""gregas's own messages in Portuguese, each provoked from the code that words it."""

import datetime as dt
import string

import polars as pl
import pytest

from gregas.quant.portfolio.caveats import MEANINGS
from gregas.quant.portfolio.notices import lapsed_notices, notices
from gregas.tasks.errors import GregasError
from gregas.tasks.report.parts.language import written_in
from gregas.tasks.report.parts.messages import figures, portuguese, translated
from gregas.tasks.sources.books import read_book
from tests.support.portuguese import english_in

DAY = dt.date(2022, 3, 15)
# Names of columns, kinds and flags stay as they are typed.
TYPED = ("quantity", "positions", "prices", "ticker", "multipliers")


@pytest.fixture(autouse=True)
def in_portuguese():
    with written_in("pt"):
        yield


def assert_translated(message):
    own = translated(message)
    assert own, message
    assert "Mensagem original" not in own
    assert english_in(own, but=TYPED) == set(), own


def test_every_notice_of_a_book():
    row = {"portfolio": "F", "date": DAY, "underlying": "AAAA3", "type": "call", "expiry": DAY}
    row |= {"quantity": -1500.5, "multiplier": 1.0, "strike": 3e3, "spot": 30.0, "value": 2e6}
    row |= {"delivered": 1e3, "last": dt.date(2022, 1, 3), "caveats": ", ".join(MEANINGS)}
    rows = pl.DataFrame([row | {"ticker": f"AAAAC{number}"} for number in range(12)])
    found = notices(rows) + lapsed_notices(rows)
    assert len(found) > 15
    for message in found:
        assert_translated(message)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", b""),
        ("a.csv", b"ticker,quantity\n"),
        ("a.csv", b"ticker,quantity\nAAAA3,x\n"),
        ("a.csv", b"ticker,quantity\nAAAA3,\n"),
        ("a.csv", b"portfolio,ticker\nF,AAAA3\n"),
        ("a.csv", b"AAAA3,100\nBBBB4,200\n"),
        ("a.csv", b"a,b\n1,2\n"),
        ("a.csv", b"date,ticker,close\n2022-03-15,AAAA3,30\n"),
        ("a.csv", b"<!DOCTYPE html><html></html>"),
        ("a.pdf", b"%PDF-1.4\n\x00\x01\x02"),
        ("a.xlsx", b"PK\x03\x04"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)),
    ],
)
def test_why_a_file_is_refused(tmp_path, monkeypatch, name, content):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GregasError) as refusal:
        read_book(name)
    assert translated(str(refusal.value)).startswith(f"O arquivo {name} foi recusado: ")
    assert_translated(str(refusal.value).removeprefix(f"{name}: "))


def test_how_a_book_was_understood(tmp_path):
    path = tmp_path / "F 2022-03-15.csv"
    path.write_text("ativo;lado;quantidade;X1\nAAAA3F;C;10;1\nDI1F25;V;5;2\n")
    book = read_book(path)
    assert len(book.notes + book.warnings) >= 5
    for message in book.notes + book.warnings:
        assert_translated(message.replace("'lado'", "'X2'"))


def test_names_are_kept_and_no_english_slips_through():
    name = "'1,000.5 on {x} \\1'"
    assert translated(f"Portfolio {name} holds nothing on 2022-03-15.") == (
        f"A carteira {name} não tem posições em 15/03/2022."
    )
    assert figures("AAAA3 (-1,500.25), LTN 2028-01-01 and 1,200 more") == (
        "AAAA3 (-1.500,25), LTN 01/01/2028 e mais 1.200"
    )
    assert translated("Something new. AAAA3 (1) cannot be valued, and is in no figure.") is None
    assert translated("a.csv: new") == (
        "O arquivo a.csv foi recusado. Mensagem original, em inglês: new"
    )


def test_a_translation_has_no_field_of_its_own():
    for pair in portuguese()["messages"].items():
        english, own = (list(string.Formatter().parse(each)) for each in pair)
        assert {it[1] for it in own} - {None} <= {it[1] for it in english}, pair
