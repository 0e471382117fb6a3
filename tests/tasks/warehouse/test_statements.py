import duckdb
import polars as pl

from gregas.tasks.warehouse.statements import insert


def test_a_checkpoint_does_not_write_a_chunked_frame_again(tmp_path):
    chunk = pl.select(value=pl.int_range(165_000).sqrt())
    rows = pl.concat([chunk] * 3, rechunk=False)
    layout = "SELECT row_group_id, sum(count) FROM pragma_storage_info('t') GROUP BY 1 ORDER BY 1"
    with duckdb.connect(tmp_path / "rows.duckdb", config={"threads": 2}) as connection:
        connection.execute("CREATE TABLE t (value DOUBLE)")
        insert(connection, "t", rows)
        inserted = connection.sql(layout).fetchall()
        connection.execute("CHECKPOINT")
        assert connection.sql(layout).fetchall() == inserted
        assert connection.sql("FROM t").pl().equals(rows)
