"""Bad bytes in a snapshot or in the writer's file, and a backup copied over a live home."""

import os
import shutil

import duckdb
import pytest

from gregas.flows.cli.entry import main
from gregas.tasks.errors import GregasError
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse import blocks, damage
from gregas.tasks.warehouse.damage import find_damage

ROWS = 200_000


def publish(home, number):
    with open_warehouse(home) as warehouse:
        warehouse.connection.execute(
            f"CREATE TABLE IF NOT EXISTS bulk AS SELECT hash(range) AS n FROM range({ROWS});"
            f"CREATE TABLE IF NOT EXISTS marks (n INTEGER); INSERT INTO marks VALUES ({number})"
        )
        warehouse.publish()


def marks(home):
    with duckdb.connect(home.published.resolve(), read_only=True) as connection:
        assert connection.sql("SELECT count(DISTINCT n) FROM bulk").fetchall() == [(ROWS,)]
        return [n for (n,) in connection.sql("FROM marks ORDER BY n").fetchall()]


def spoil(path, offset=None):
    """Flip one bit, by default among the rows of `bulk`, as a failing disk would."""
    path = path.resolve()
    if offset is None:
        with duckdb.connect(path, read_only=True) as connection:
            sql = "SELECT max(block_id) FROM pragma_storage_info('bulk')"
            offset = 3 * 4096 + connection.sql(sql).fetchall()[0][0] * blocks.BLOCK_BYTES + 999
    times = path.stat()
    with path.open("rb+") as file:
        file.seek(offset)
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ 1]))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


@pytest.fixture
def live(home):
    for number in range(2):
        publish(home, number)
    return home


def test_a_damaged_snapshot_is_reported_and_never_published_again(live, capsys):
    check = ["status", "--check", "--home", str(live.root)]
    assert main(check) == 0
    spoil(live.published)
    with pytest.raises(duckdb.Error, match="checksum"):
        marks(live)
    assert main(check) == 1
    assert "is damaged: block" in capsys.readouterr().err
    for number in (2, 3, 4):
        publish(live, number)
        assert marks(live) == list(range(number + 1))
    assert main(check) == 0


def test_the_turns_go_round_a_large_file(live, monkeypatch):
    monkeypatch.setattr(damage, "BLOCKS_A_TURN", 2)
    spoil(live.published)
    with live.published.open("rb") as file:
        turns = -(-len(blocks.used_blocks(file)) // 2)
    assert sum(bool(find_damage(live.published, turn)) for turn in range(5, 5 + turns)) == 1


@pytest.mark.parametrize("fault", ["rows", "header", "cut", "empty"])
def test_a_damaged_writer_is_set_aside_for_the_snapshot(live, capsys, fault):
    if fault in ("cut", "empty"):
        os.truncate(live.writer, live.writer.stat().st_size // 2 * (fault == "cut"))
    else:
        spoil(live.writer, 5000 if fault == "header" else None)
    publish(live, 2)
    assert marks(live) == [0, 1, 2]
    assert "goes on from the last publication" in capsys.readouterr().err
    assert (live.warehouse / "damaged-1.duckdb").exists()


def test_damage_met_during_a_run_is_repaired_for_the_next(live, monkeypatch):
    spoil(live.writer)
    monkeypatch.setattr(
        "gregas.tasks.warehouse.database.find_damage",
        lambda path, turn=None: find_damage(path) if turn is None else None,
    )
    with pytest.raises(GregasError, match="is repaired"), open_warehouse(live) as warehouse:
        warehouse.connection.sql("SELECT bit_xor(n) FROM bulk").fetchall()
    publish(live, 2)
    assert marks(live) == [0, 1, 2]


def test_a_damaged_log_is_set_aside_too(live):
    with open_warehouse(live) as warehouse:
        warehouse.connection.execute("PRAGMA disable_checkpoint_on_shutdown")
        for _ in range(5):
            warehouse.connection.execute("INSERT INTO marks FROM range(100, 200)")
    log = live.writer.with_suffix(".duckdb.wal")
    spoil(log, log.stat().st_size // 2)
    with pytest.raises(GregasError, match="is repaired"):
        publish(live, 2)
    publish(live, 2)
    assert marks(live) == [0, 1, 2]


def test_with_no_sound_copy_nothing_is_replaced(live):
    for each in (live.writer, *live.warehouse.glob("snapshots/*/*.duckdb")):
        spoil(each)
    before = live.writer.read_bytes()
    with pytest.raises(GregasError, match="No sound snapshot"):
        publish(live, 2)
    assert live.writer.read_bytes() == before


@pytest.mark.parametrize("through_link", [True, False])
@pytest.mark.parametrize("moved_away", ["writer", "published"])
def test_a_backup_over_a_live_home_waits_for_a_choice(home, tmp_path, through_link, moved_away):
    publish(home, 0)
    backup = shutil.copyfile(home.published, tmp_path / "backup.duckdb")
    publish(home, 1)
    if not through_link:
        home.published.unlink()
    shutil.copyfile(backup, home.published)
    with pytest.raises(GregasError, match="looks like a backup"):
        publish(home, 2)
    assert marks(home) == [0]
    getattr(home, moved_away).unlink()
    for number in (2, 3):
        publish(home, number)
    assert marks(home) == ([0, 2, 3] if moved_away == "writer" else [0, 1, 2, 3])


def test_a_backup_is_noticed_while_a_client_holds_it_for_writing(live, tmp_path):
    backup = shutil.copyfile(live.published, tmp_path / "backup.duckdb")
    publish(live, 2)
    live.published.unlink()
    shutil.copyfile(backup, live.published)
    with duckdb.connect(live.published), pytest.raises(GregasError, match="looks like a backup"):
        publish(live, 3)


def test_two_stopped_publications_are_not_taken_for_a_backup(live, monkeypatch):
    def stop(*arguments):
        raise KeyboardInterrupt

    for number, step in ((2, "recovery.note_publication"), (3, "database.publish_snapshot")):
        with monkeypatch.context() as patch:
            patch.setattr(f"gregas.tasks.warehouse.{step}", stop)
            with pytest.raises(KeyboardInterrupt):
                publish(live, number)
    publish(live, 4)
    assert marks(live) == [0, 1, 2, 3, 4]
