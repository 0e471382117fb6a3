"""The readers of users' files, on B3's real tickers and numbers."""

import polars as pl
from polars.testing import assert_frame_equal

from gregas.tasks.loading.loader import load_file
from gregas.tasks.settings import Settings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.sources.tables.tickers import LISTED, SHARE, option_type
from tests.support.warehouses import query


def test_spelling_tells_what_cotahist_says_of_every_ticker(shared_data):
    for path in sorted((shared_data / "b3-market").glob("COTAHIST_D*")):
        frames = read_file(path, ReadOptions(), Settings()).frames
        shares, options = frames["prices"]["ticker"], frames["option_quotes"]
        assert shares.str.contains(f"^{LISTED}$").all()
        assert not shares.str.contains(f"^{SHARE}F$").any()
        assert not any(map(option_type, shares))
        assert list(map(option_type, options["ticker"])) == options["type"].to_list()


def test_b3s_premiums_come_back_from_its_two_layouts(shared_data, warehouse, tmp_path):
    real = pl.read_parquet(shared_data / "reference/b3_reference_premiums_2020.parquet")
    named = real.with_columns(RptDt="date", TckrSymb="ticker")
    files = {
        "trades": named.select(
            "RptDt",
            "TckrSymb",
            SgmtNm="EQUITY " + pl.col("type").str.to_uppercase(),
            LastPric="close",
            AdjstdQt=None,
            RefPric="reference_premium",
        ),
        "register": named.select(
            "RptDt",
            "TckrSymb",
            Asst="underlying",
            SctyCtgyNm=pl.lit("OPTION ON EQUITIES"),
            XprtnDt="expiry",
            OptnTp="type",
            ExrcPric="strike",
        ),
    }
    for name, rows in files.items():
        rows.write_csv(tmp_path / name, separator=";", decimal_comma=True)
        assert load_file(warehouse, tmp_path / name).rows_quarantined == 0
    columns = [
        "date",
        "ticker",
        "expiry",
        "underlying",
        "type",
        "strike",
        "close",
        "reference_premium",
    ]
    stored = query(warehouse, "FROM marks_against_reference NATURAL JOIN option_quotes")
    assert_frame_equal(stored[columns], real[columns], check_row_order=False, check_exact=True)
