import polars as pl

from gregas.flows.cli.entry import main
from gregas.tasks.loading.loader import load_file
from gregas.tasks.sources.records import ReadOptions


def test_the_sample_positions_load_and_export(warehouse, home, tmp_path):
    at_home = ["--home", str(home.root)]
    assert main(["init", *at_home]) == 0
    load_file(warehouse, home.root / "positions.csv", ReadOptions())
    warehouse.publish()
    assert main(["export", "positions", str(tmp_path / "out.csv"), *at_home]) == 0
    assert sorted(pl.read_csv(tmp_path / "out.csv")["quantity"]) == [-1000, 1000]
    assert main(["export", "postions", str(tmp_path / "out.csv"), *at_home]) != 0
