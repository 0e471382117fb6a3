"""An old copy that is brought up to date equals the database, byte for byte."""

import random
import shutil

import duckdb
import pytest

from gregas.tasks.warehouse import blocks
from gregas.tasks.warehouse.blocks import Journal, bring_up_to_date

HEADERS, BLOCK = 3 * 4096, 256 * 1024
ROWS = "SELECT range AS id, hash(range, {seed}) AS value, md5(range::TEXT) AS text FROM range({n})"


def session(database, *statements):
    """What a writer does between opening and closing."""
    config = {"storage_compatibility_version": "v1.0.0", "checkpoint_threshold": "1GB"}
    with duckdb.connect(database, config=config) as connection:
        for statement in statements:
            connection.execute(statement)
    Journal(database).note()


@pytest.fixture
def database(tmp_path):
    path = tmp_path / "writer.duckdb"
    session(path, *(f"CREATE TABLE {name} AS {ROWS.format(seed=0, n=40_000)}" for name in "abc"))
    return path


def copy_of(database, name="copy"):
    return shutil.copyfile(database, database.with_name(name))


def any_change(chance):
    table, cut = chance.choice("abc"), chance.randrange(2, 9)
    rows = ROWS.format(seed=chance.random(), n=chance.choice([1, 3000, 30_000, 130_000]))
    return chance.choice(
        [
            f"INSERT INTO {table} {rows}",
            f"INSERT INTO {table} {rows}",
            f"BEGIN; INSERT INTO {table} {rows}; ROLLBACK",
            f"DELETE FROM {table} WHERE id % {cut} = 0",
            f"DELETE FROM {table}",
            f"UPDATE {table} SET value = hash(value) WHERE id % {cut} = 0",
            f"CREATE OR REPLACE TABLE {table} AS FROM {table} ORDER BY hash(value, {cut})",
            f"CREATE OR REPLACE VIEW v AS SELECT {cut} FROM {table}",
        ]
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_the_journal_alone_finds_every_change(database, monkeypatch, seed):
    monkeypatch.setattr(blocks, "_checksums", lambda path, places: [])
    chance = random.Random(seed)
    copies = [copy_of(database, name) for name in ("even", "odd")]
    for turn in range(10):
        for _ in range(chance.randrange(3)):
            session(database, *(any_change(chance) for _ in range(chance.randint(1, 3))))
        copy = copies[turn % 2]
        assert bring_up_to_date(copy, database)
        assert copy.read_bytes() == database.read_bytes()


def test_values_that_change_places_are_found_though_the_checksum_stays(database):
    def filled(order):
        return (
            "SET force_compression = 'uncompressed'",
            f"CREATE TABLE d AS SELECT hash(range) AS value FROM range(32767) ORDER BY {order}",
        )

    session(database, *filled("value"))
    copy = copy_of(database)
    session(database, "DROP TABLE d")
    session(database, *filled("value DESC"))
    old, new = copy.read_bytes(), database.read_bytes()
    assert any(
        old[at : at + 8] == new[at : at + 8] and old[at : at + BLOCK] != new[at : at + BLOCK]
        for at in range(HEADERS, len(old), BLOCK)
    )
    assert bring_up_to_date(copy, database)
    assert copy.read_bytes() == new


def test_a_small_change_reads_a_small_part(database, monkeypatch):
    session(database, f"CREATE TABLE big AS {ROWS.format(seed=1, n=600_000)}")
    copy, lengths, read = copy_of(database), [], blocks._read
    session(database, "CREATE TABLE small AS SELECT 1")
    monkeypatch.setattr(blocks, "_read", lambda *place: lengths.append(place[2]) or read(*place))
    assert bring_up_to_date(copy, database)
    assert sum(lengths) < database.stat().st_size / 4


def test_a_missed_checkpoint_proves_nothing(database):
    copy = copy_of(database)
    session(database, "DELETE FROM a", "CHECKPOINT", "INSERT INTO a FROM b")
    assert not bring_up_to_date(copy, database)


@pytest.mark.parametrize("journal", [b"", b"[[1]]", b"\xff", b"7"])
def test_a_damaged_journal_proves_nothing(database, journal):
    copy = copy_of(database)
    database.with_name("checkpoints.json").write_bytes(journal)
    session(database, "DELETE FROM a")
    assert not bring_up_to_date(copy, database)


def test_a_copy_that_a_client_changed_is_refused(database):
    copy = copy_of(database)
    with duckdb.connect(copy) as client:
        client.execute("UPDATE a SET value = 1 WHERE id = 1")
    session(database, "UPDATE a SET value = 2 WHERE id = 1")
    assert not bring_up_to_date(copy, database)


@pytest.mark.parametrize("length", [0, 100, HEADERS, HEADERS + BLOCK])
def test_a_copy_cut_short_is_refused_or_completed(database, length):
    copy = copy_of(database)
    copy.write_bytes(copy.read_bytes()[:length])
    assert not bring_up_to_date(copy, database) or copy.read_bytes() == database.read_bytes()


def test_a_block_changed_behind_the_journal_is_noticed(database):
    copy = copy_of(database)
    (checkpoint,) = Journal(database).since(copy)
    block = min(set(range(checkpoint.blocks)) - set(checkpoint.writable))
    with copy.open("rb+") as file:
        file.seek(HEADERS + block * BLOCK)
        file.write(bytes(BLOCK))
    assert not bring_up_to_date(copy, database)


def test_the_installed_duckdb_is_listed_as_tested():
    assert duckdb.__version__ in blocks._TESTED_DUCKDB_VERSIONS


def test_what_an_untested_duckdb_wrote_is_never_patched(database, monkeypatch):
    copy = copy_of(database)
    before = copy.read_bytes()
    with monkeypatch.context() as later:
        later.setattr(duckdb, "__version__", "2.0.99")
        session(database, "DELETE FROM a WHERE id % 2 = 0")
        assert not bring_up_to_date(copy, database)
    session(database, "DELETE FROM b WHERE id % 2 = 0")
    assert not bring_up_to_date(copy, database)
    assert copy.read_bytes() == before
