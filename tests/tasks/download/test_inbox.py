import os
import sys

import pytest

from gregas.tasks.download.inbox import linked_folders, load_inbox
from tests.support.warehouses import query

HEADER = "date,ticker,close\n"


@pytest.fixture
def drop(home):
    """Puts a file in the inbox, last written long ago."""

    def write(name, text, at=1_000_000):
        path = home.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        os.utime(path, (at, at))
        return path

    return write


def closes(warehouse):
    return query(warehouse, "SELECT close FROM prices ORDER BY date")["close"].to_list()


def test_a_loaded_file_moves_to_the_raw_archive(warehouse, home, drop):
    text = HEADER + "2025-03-10,ZZAA3,10\n"
    path = drop("from the desk/prices.csv", text)
    assert [outcome.outcome for outcome in load_inbox(warehouse)] == ["loaded"]
    assert not path.exists()
    assert [kept.read_text() for kept in home.raw.glob("*/prices.csv")] == [text]
    assert load_inbox(warehouse) == []


def test_a_file_with_yesterdays_name_adds_to_yesterdays_rows(warehouse, drop):
    drop("prices.csv", HEADER + "2025-03-11,ZZAA3,11\n")
    load_inbox(warehouse)
    drop("prices.csv", HEADER + "2025-03-10,ZZAA3,10\n2025-03-12,ZZAA3,12\n")
    load_inbox(warehouse)
    assert closes(warehouse) == [10, 11, 12]


def test_the_newer_of_two_files_prevails_whatever_their_names(warehouse, drop):
    drop("a.csv", HEADER + "2025-03-10,ZZAA3,11\n", at=2_000_000)
    drop("b.csv", HEADER + "2025-03-10,ZZAA3,10\n")
    load_inbox(warehouse)
    assert closes(warehouse) == [11]


def test_refused_files_are_set_aside_with_the_cause_and_stop_nothing(warehouse, home, drop):
    pages = ["<html>one</html>", "<html>two</html>"]
    drop("good.csv", HEADER + "2025-03-10,ZZAA3,10\n", at=2_000_000)
    for page in pages:
        drop("bad.csv", page)
        assert load_inbox(warehouse)[0].outcome == "refused"
    aside = home.inbox / "refused"
    assert sorted(path.read_text() for path in aside.glob("*.csv")) == pages
    assert "HTML page" in (aside / "bad.csv.why.txt").read_text()
    assert [path.name for path in home.raw.rglob("*.*")] == ["good.csv"]
    assert load_inbox(warehouse) == []


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_latin_1_name_is_cleaned(warehouse, home, drop):
    drop(os.fsdecode("preço.csv".encode("latin-1")), HEADER + "2025-03-10,ZZAA3,10\n")
    assert [outcome.outcome for outcome in load_inbox(warehouse)] == ["loaded"]
    assert [path.name for path in home.raw.glob("*/*")] == ["preço.csv"]


def test_a_file_that_crashes_its_reader_is_set_aside(warehouse, home, drop, monkeypatch):
    monkeypatch.setattr("gregas.tasks.sources.detect.read_file", lambda *_: 1 / 0)
    drop("odd.csv", HEADER)
    assert "ZeroDivisionError" in load_inbox(warehouse)[0].message
    assert (home.inbox / "refused/odd.csv").exists()
    assert load_inbox(warehouse) == []


def test_a_linked_folder_is_named_and_not_emptied(warehouse, home, drop):
    theirs = drop("../theirs/prices.csv", HEADER)
    (home.inbox / "desk").symlink_to(theirs.parent)
    assert load_inbox(warehouse) == []
    assert linked_folders(home) == [str(home.inbox / "desk")]


def test_partial_downloads_and_hidden_files_are_left(warehouse, drop):
    names = ("a.csv.crdownload", "b.csv.part", "~$c.xlsx", ".sync/d.csv", "README.txt")
    paths = [drop(name, HEADER) for name in names]
    assert load_inbox(warehouse) == []
    assert all(path.exists() for path in paths)


def test_a_file_that_is_still_growing_waits_for_the_next_run(warehouse, drop, monkeypatch):
    path = drop("prices.csv", "")
    path.write_text(HEADER + "2025-03-10,ZZAA3,1")
    monkeypatch.setattr("time.sleep", lambda _: path.write_text(HEADER + "2025-03-10,ZZAA3,10\n"))
    assert load_inbox(warehouse) == []
    monkeypatch.setattr("time.sleep", lambda _: None)
    load_inbox(warehouse)
    assert closes(warehouse) == [10]


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not tell")
def test_a_file_that_a_paused_writer_holds_open_waits(warehouse, drop):
    with drop("prices.csv", HEADER + "2025-03-10,ZZAA3,1").open("a"):
        assert load_inbox(warehouse) == []
    assert len(load_inbox(warehouse)) == 1
