"""Reads a Parquet file's columns with the types that it declares."""

from collections.abc import Mapping

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.tables.header import find_header
from gregas.tasks.sources.tables.sheet import Sheet, wanted_places

_BYTES_PER_CELL = 8


def read_parquet(data: bytes, layouts: Mapping[str, Layout], max_bytes: float) -> Sheet:
    """`line` counts rows from 1. Read by pyarrow, which reports damage where polars may abort."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        names = file.schema_arrow.names
        _, header = find_header([names], layouts)
        places = wanted_places(header, is_small=header.source == "b3_positions")
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        size = sum(
            max(g.total_byte_size, g.num_rows * len(places) * _BYTES_PER_CELL) for g in groups
        )
        if size > max_bytes:
            raise RefusedFileError(
                f"unpacks to {size / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB;"
                " split it, or raise the limit in [limits]"
            )
        table = file.read([names[place] for place in places])
        table.validate(full=True)
        cells = pl.DataFrame({str(place): pl.Series(table[names[place]]) for place in places})
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError, KeyError) as error:
        raise RefusedFileError(f"the Parquet file is cut short or damaged: {error}") from error
    if cells.height != file.metadata.num_rows:
        raise RefusedFileError("the Parquet file is damaged: it holds fewer rows than it declares")
    line = pl.int_range(1, cells.height + 1)
    return Sheet(header, cells.with_columns(line=line, problem=pl.lit(None, pl.String)))
