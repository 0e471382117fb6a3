import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest

from gregas import sql
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse import published
from tests.support.warehouses import small_market, store

PRICES = small_market(option_days=1, history=9)["prices"]
CLIENT = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read_only")
for line in sys.stdin:
    print(connection.execute(line).fetchone()[0], flush=True)
"""


def publish(home, rows):
    with open_warehouse(home) as warehouse:
        store(warehouse, prices=PRICES.head(rows))
        warehouse.publish()


def published_rows(home):
    with published.connect(home) as connection:
        return connection.sql("FROM prices").pl().height


@pytest.mark.parametrize("mode", ["read_only", "read_write"])
def test_an_attached_client_blocks_nothing_and_keeps_its_snapshot(home, mode):
    publish(home, 1)
    command = [sys.executable, "-c", CLIENT, home.published, mode]
    with subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as client:

        def ask(statement):
            print(statement, file=client.stdin, flush=True)
            return client.stdout.readline().strip()

        assert ask("SELECT count(*) FROM prices") == "1"
        assert published_rows(home) == 1
        if mode == "read_write":
            assert ask("CREATE TABLE mine AS FROM prices") == "1"
        for rows in (2, 3, 4):
            publish(home, rows)
            assert published_rows(home) == rows
        assert ask("SELECT count(*) FROM prices") == "1"
        client.kill()  # leaves its write-ahead log behind
    assert published_rows(home) == 4
    assert len(list((home.warehouse / "snapshots").iterdir())) == 2


def test_readers_see_nothing_of_a_run_until_it_publishes(home):
    publish(home, 1)
    with open_warehouse(home) as warehouse:
        store(warehouse, prices=PRICES)
        assert published_rows(home) == 1
        warehouse.publish()
    assert published_rows(home) == PRICES.height


def test_without_symbolic_links_the_file_is_replaced(home, monkeypatch):
    def refuse(*arguments):
        raise OSError("a required privilege is not held")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    for rows in (1, 2):
        publish(home, rows)
        assert published_rows(home) == rows
    assert not home.published.is_symlink()


def test_a_home_can_be_moved_and_restored_from_its_snapshot(home, tmp_path):
    publish(home, 2)
    moved = Home.find(home.root.rename(tmp_path / "it's moved"))
    (moved.warehouse / "writer.duckdb").unlink()
    with open_warehouse(moved) as warehouse:
        warehouse.publish()
    assert published_rows(moved) == 2


@pytest.mark.parametrize("fault", ["is not a gregas warehouse", "cannot be opened"])
def test_a_foreign_or_damaged_database_is_not_adopted(home, fault):
    duckdb.connect(home.published).close()
    if fault == "cannot be opened":
        home.published.write_bytes(home.published.read_bytes()[:100])
    with pytest.raises(GregasError, match=rf"gregas\.duckdb {fault}"), open_warehouse(home):
        pass
    assert not home.writer.exists()


def test_a_forbidden_lock_and_a_lack_of_memory_are_explained(home, monkeypatch):
    with pytest.raises(GregasError, match="raise memory_mb"), open_warehouse(home):
        raise duckdb.OutOfMemoryException("could not allocate")

    def forbid(*arguments, **keywords):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("filelock.FileLock.acquire", forbid)
    with pytest.raises(GregasError, match=r"writer\.lock cannot be written"), open_warehouse(home):
        pass


def test_a_newer_format_is_refused_untouched(home):
    with open_warehouse(home) as warehouse:
        warehouse.connection.execute("INSERT INTO internal.migrations VALUES (999, 'future')")
        warehouse.publish()
    with pytest.raises(GregasError, match=r"format version 999.*Upgrade gregas"):
        published.connect(home)
    with pytest.raises(GregasError, match="format version 999"), open_warehouse(home):
        pass


def test_migrations_are_numbered_up_to_the_format_version():
    numbers = [int(name.partition("_")[0]) for name in sql.scripts("migrations")]
    assert sorted(set(numbers)) == list(range(1, published.FORMAT_VERSION + 1))


def test_a_later_migration_keeps_the_data_and_a_failed_one_changes_nothing(home, monkeypatch):
    publish(home, 3)
    scripts = sql.scripts

    def with_migration(text):
        extra = {"migrations": {"900_later": text}}
        monkeypatch.setattr(sql, "scripts", lambda folder: scripts(folder) | extra.get(folder, {}))

    with_migration("DELETE FROM prices; SELECT no_such_function()")
    with pytest.raises(duckdb.CatalogException), open_warehouse(home):
        pass
    with_migration("ALTER TABLE prices ADD COLUMN volume BIGINT")
    with open_warehouse(home) as warehouse:
        assert warehouse.connection.sql("SELECT volume FROM prices").fetchall() == [(None,)] * 3


def test_everything_public_has_a_comment(home):
    publish(home, 1)
    with published.connect(home) as connection:
        comments = connection.sql(
            "SELECT table_name || '.' || column_name AS name, comment, schema_name "
            "FROM duckdb_columns() WHERE NOT internal "
            "UNION ALL SELECT table_name, comment, schema_name FROM duckdb_tables() "
            "UNION ALL SELECT view_name, comment, schema_name FROM duckdb_views() "
            "WHERE NOT internal"
        ).pl()
    public = comments.filter(schema_name="main")
    assert public.height > 300
    assert public.filter(pl.col("comment").is_null())["name"].to_list() == []
