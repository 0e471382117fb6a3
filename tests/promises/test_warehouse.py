"""Today's code on a warehouse that a release wrote."""

import json
import shutil

import duckdb
import pytest

from gregas.flows.cli.entry import main
from gregas.tasks.engine.planner import Request, plan
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import FORMAT_VERSION, connect
from tests.promises.releases import RELEASES, output_of
from tests.promises.warehouse import SHAPE
from tests.support.warehouses import query, run

# By release: the stages and summaries corrected on purpose since, with those that read them.
# Only these, and new ones, may be recomputed after an upgrade.
_PORTFOLIOS = {"portfolio_positions", "portfolio_risk", "portfolio_var"}
_FROM_GARCH = {"garch_fits", "garch_vols", "risk_factors", "var_sample", "var_errors"}
_FROM_GARCH |= {"published_var", "model_var"}
CORRECTED: dict[int, set[str]] = {
    8: _PORTFOLIOS | _FROM_GARCH,
    9: _PORTFOLIOS
    | _FROM_GARCH
    | {"surface_evidence", "surface", "marked_pnl", "scenario_coverage", "portfolio_history"},
}


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def written(release):
    return output_of(release, "warehouse.py")


@pytest.fixture
def old_home(written, tmp_path):
    return Home.find(shutil.copytree(written / "home", tmp_path / "home", symlinks=True))


def lost_rows(written, home):
    """By table, how many of the released rows `home` does not publish with the same values."""
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{Home.find(written / 'home').published}' AS old (READ_ONLY)")
        connection.execute(f"ATTACH '{home.published}' AS new (READ_ONLY)")
        tables = connection.sql(
            "SELECT schema_name || '.' || table_name FROM duckdb_tables() "
            "WHERE database_name = 'old'"
        ).fetchall()
        lost = {}
        for (table,) in tables:
            columns = ", ".join(f'"{name}"' for name in connection.sql(f"FROM old.{table}").columns)
            missing = f"FROM old.{table} EXCEPT ALL SELECT {columns} FROM new.{table}"
            lost[table] = len(connection.sql(missing))
    del lost["internal.fingerprints"]  # they describe the code, not the data
    return {table: count for table, count in lost.items() if count}


def migrated(home):
    """The writer's file after an upgrade. Publishing would also mark the corrected cells."""
    with open_warehouse(home) as warehouse:
        assert query(warehouse, "FROM warehouse_format").item() == FORMAT_VERSION
    home.published.unlink()
    shutil.copy(home.writer, home.published)
    return home


def due(home):
    """The stages and summaries that the next run would compute."""
    with open_warehouse(home) as warehouse:
        planned = {work.stage.name for work in plan(warehouse, Request())}
        stale = query(warehouse, "SELECT stage FROM stale_results")["stage"]
        summaries = query(warehouse, "FROM internal.summaries_due")["summary"]
    return {*planned, *stale, *summaries}


def test_it_is_readable_before_any_migration(release, old_home, capsys):
    where = ["--home", str(old_home.root)]
    question = "SELECT count(var) > 0 AS has_var FROM portfolio_var"
    assert main(["sql", question, "--format", "json", *where]) == 0
    assert json.loads(capsys.readouterr().out) == [{"has_var": True}]
    assert main(["status", *where]) == 0
    assert f"(format version {release})" in capsys.readouterr().out


def test_migration_keeps_every_row(written, old_home):
    assert lost_rows(written, migrated(old_home)) == {}


def test_a_lost_or_altered_row_is_noticed(written, old_home):
    with open_warehouse(old_home) as warehouse:
        warehouse.connection.execute("DELETE FROM positions WHERE rowid = 0")
        warehouse.connection.execute("UPDATE prices SET close = close + 0.01 WHERE rowid < 2")
    assert lost_rows(written, migrated(old_home)) == {"main.positions": 1, "main.prices": 2}


def test_only_deliberate_corrections_are_recomputed(release, written, old_home):
    released = set(json.loads((written / "steps.json").read_text()))
    assert due(old_home) & released == CORRECTED.get(release, set())


def test_a_changed_fingerprint_is_noticed(old_home):
    old_home.settings_file.write_text("[scenarios]\nwindow = 400\n")
    assert "model_var" in due(old_home)


@pytest.mark.usefixtures("calculated_once")
@pytest.mark.parametrize("has_writer", [True, False], ids=["whole home", "published file alone"])
def test_a_run_succeeds(old_home, has_writer):
    old_home.settings_file.write_text("[book]\nreplay_days = 10\n")
    if not has_writer:
        old_home.writer.unlink()
    counts = "SELECT (SELECT count(*) FROM option_analytics), (SELECT count(*) FROM positions)"
    with connect(old_home) as connection:
        before = connection.sql(counts).fetchall()
    with open_warehouse(old_home) as warehouse:
        run(warehouse)
        assert sum(each.rows for each in run(warehouse, SHAPE.last, force=True)) > 0
        warehouse.publish()
    assert due(old_home) == set()
    with connect(old_home) as connection:
        assert connection.sql(counts).fetchall() == before
