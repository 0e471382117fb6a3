"""Recycling retired snapshots, and publishing where links or replacing a file are refused."""

import contextlib
import os
import sys
from pathlib import Path

import duckdb
import pytest

from gregas.flows.cli.entry import main
from gregas.tasks.errors import GregasError
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse import open_files, published, snapshots

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="asks Linux who holds a file")


def publish(home, number):
    """Publish a database that holds `number`, insist that it is the writer's, and name it."""
    with open_warehouse(home) as warehouse:
        warehouse.connection.execute(f"CREATE OR REPLACE TABLE mark AS SELECT {number} AS n")
        name = warehouse.publish()
    assert name == published.latest(home)
    assert name.read_bytes() == home.writer.read_bytes()
    return name.name


def mark_in(path):
    with duckdb.connect(path.resolve(), read_only=True) as connection:
        return connection.sql("FROM mark").fetchall()[0][0]


def refuse(*arguments):
    raise OSError("a required privilege is not held")


@pytest.fixture
def copies(monkeypatch):
    """The whole copies made so far."""
    made, copy = [], snapshots.copy_durably
    monkeypatch.setattr(snapshots, "copy_durably", lambda *paths: made.append(copy(*paths)))
    return made


@pytest.fixture
def held(monkeypatch):
    """Windows: no symbolic links, and a file in this set can be neither replaced nor deleted."""
    names, replace, unlink = set(), Path.replace, Path.unlink

    def check(path):
        if Path(path).name in names and "warehouse" not in Path(path).parts[-4:]:
            raise PermissionError(13, "being used by another process")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(Path, "replace", lambda old, new: check(new) or replace(old, new))
    monkeypatch.setattr(Path, "unlink", lambda path, **how: check(path) or unlink(path, **how))
    return names


@on_linux
@pytest.mark.parametrize("has_symbolic_links", [True, False])
def test_only_the_first_two_snapshots_are_whole_copies(home, copies, request, has_symbolic_links):
    if not has_symbolic_links:
        request.getfixturevalue("held")
    for number in range(5):
        assert publish(home, number) == "gregas.duckdb"
    assert len(copies) == 2
    assert home.published.is_symlink() == has_symbolic_links
    assert len(list((home.warehouse / "snapshots").iterdir())) == 2


@on_linux
@pytest.mark.parametrize("holder", ["a plain reader", "a hard-linked backup", "a shared folder"])
def test_a_snapshot_that_may_be_held_never_changes(home, copies, tmp_path, monkeypatch, holder):
    publish(home, 0)
    before = home.published.read_bytes()
    with contextlib.ExitStack() as stack:
        if holder == "a plain reader":  # such as a backup under way: it takes no lock
            read = stack.enter_context(home.published.open("rb")).read
        elif holder == "a hard-linked backup":
            os.link(home.published.resolve(), tmp_path / "backup")
            read = (tmp_path / "backup").read_bytes
        else:
            monkeypatch.setattr(open_files, "_file_system", lambda path: "virtiofs")
            read = before.__bytes__  # its readers cannot be seen, so only the copies tell
        for number in (1, 2):
            publish(home, number)
        assert read() == before
    assert len(copies) == 3


def test_what_a_client_wrote_never_comes_back(home):
    publish(home, 0)
    with duckdb.connect(home.published.resolve()) as client:
        client.execute("UPDATE mark SET n = -1; CREATE TABLE mine AS FROM range(9)")
    for number in (1, 2, 3):
        publish(home, number)


def test_a_writer_restored_from_an_older_backup_is_published_as_it_is(home):
    publish(home, 0)
    backup = home.writer.read_bytes()
    publish(home, 1)
    publish(home, 2)
    home.writer.write_bytes(backup)
    for number in (3, 4, 5):
        publish(home, number)


@pytest.mark.parametrize("has_hard_links", [True, False], ids=["NTFS", "FAT"])
def test_a_stand_in_has_the_results_while_a_client_holds_the_file(
    home, held, capsys, monkeypatch, has_hard_links
):
    if not has_hard_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)

    def queried():
        assert main(["sql", "FROM mark", "--format", "csv", "--home", str(home.root)]) == 0
        return int(capsys.readouterr().out.split()[-1])

    publish(home, 0)
    held.add("gregas.duckdb")
    for number in (1, 2, 3):
        assert publish(home, number) == "gregas-latest.duckdb"
        assert (queried(), mark_in(home.published)) == (number, 0)
    held.add("gregas-latest.duckdb")
    assert publish(home, 4) == "gregas-latest-2.duckdb"
    assert (queried(), mark_in(home.root / "gregas-latest.duckdb")) == (4, 3)

    held.remove("gregas.duckdb")
    assert publish(home, 5) == "gregas.duckdb"
    assert queried() == 5  # though an outdated stand-in is still there
    held.clear()
    publish(home, 6)
    assert [each.name for each in home.root.glob("*.duckdb")] == ["gregas.duckdb"]


def test_a_lost_writer_comes_back_from_the_stand_in(home, held):
    publish(home, 0)
    held.add("gregas.duckdb")
    publish(home, 1)
    home.writer.unlink()
    with open_warehouse(home) as warehouse:
        assert warehouse.connection.sql("FROM mark").fetchall() == [(1,)]


def test_with_every_name_held_the_run_says_so_and_loses_nothing(home, held):
    publish(home, 0)
    held.update(each.name for each in (home.published, *published.stand_ins(home)))
    with pytest.raises(GregasError, match="open in other programs"):
        publish(home, 1)
    assert mark_in(published.latest(home)) == 0
    held.clear()
    with open_warehouse(home) as warehouse:
        assert mark_in(warehouse.publish()) == 1
