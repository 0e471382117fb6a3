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


def test_export_says_what_it_replaces_and_keeps_a_loaded_file(warehouse, home, tmp_path, capsys):
    book, text = tmp_path / "book.csv", "portfolio,ticker,quantity\n=1+1,AAAA3,5\n"
    book.write_text(text)
    load_file(warehouse, book)
    warehouse.publish()
    for _ in range(2):
        assert main(["export", "positions", str(book), "--home", str(home.root)]) == 0
        assert "replacing the file that was there" in capsys.readouterr().out
    assert [each.read_text() for each in tmp_path.glob("book.loaded-*.csv")] == [text]
    query = "SELECT portfolio, -quantity AS n FROM positions"
    assert main(["sql", query, "--format", "csv", "--home", str(home.root)]) == 0
    assert capsys.readouterr().out.split() == ["portfolio,n", "'=1+1,-5.0"]
