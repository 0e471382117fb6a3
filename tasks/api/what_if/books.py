"""Reads a book from a dict, a frame or a file, by the rules of `gregas load`."""

from __future__ import annotations

import hashlib
import io
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl

from gregas.tasks.api import arguments
from gregas.tasks.api.memory import Recall
from gregas.tasks.errors import GregasError, RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import checked_size
from gregas.tasks.sources.books import Book, checked_book, read_book
from gregas.tasks.sources.holdings.naming import finish_book
from gregas.tasks.sources.holdings.table import with_di1_quantity
from gregas.tasks.sources.privacy import without_tax_numbers
from gregas.tasks.sources.records import Parsed, ReadOptions, conform
from gregas.tasks.sources.table_reader import read_table

if TYPE_CHECKING:
    import pandas as pd

    Frame: TypeAlias = pl.DataFrame | pl.LazyFrame | pd.DataFrame
    BookLike: TypeAlias = (
        Mapping[str, float | Mapping[str, Any]] | pd.Series | Frame | arguments.PathLike
    )

NEW_PORTFOLIO = "what-if"


def read_any_book(
    book: Any,
    portfolio: str | None,
    options: ReadOptions | None,
    settings: Settings,
    recall: Recall,
) -> Book | None:
    """A file or a frame is parsed again only if its content has changed."""
    options = ReadOptions() if options is None else options
    arguments.check_read_options(options)
    portfolio = portfolio or options.portfolio
    options = replace(options, portfolio=portfolio, date=arguments.as_date(options.date))
    if book is None:
        return None
    rules = repr((options, settings))
    if isinstance(book, str | os.PathLike):
        path = arguments.as_path(book, "book")
        key = "book", path, _file_digest(path, settings), rules
        return recall(key, lambda: read_book(path, settings, options=options))
    frame = None
    try:
        if (frame := _as_frame(book)) is None:
            return _read_quantities(book, options)
        data = io.BytesIO()
        frame.write_parquet(data)
        return recall(
            ("book", hashlib.sha256(data.getvalue()).digest(), rules),
            lambda: _read_parquet(data.getvalue(), options, settings),
        )
    except (RefusedFileError, pl.exceptions.PolarsError) as error:
        cause = str(error)
        if frame is not None and cause.startswith("not a recognised file"):
            cause = f"a frame needs the columns ticker and quantity, and this has {frame.columns}"
        elif frame is not None:
            cause = re.sub(r"^line (\d+)", r"row \1 (the first is 1)", cause)
        raise GregasError(without_tax_numbers(f"The book: {cause}")) from error


def _file_digest(path: Path, settings: Settings) -> bytes:
    """A file's time of change would miss two saves within one tick of the clock."""
    try:
        path.stat()
        checked_size(path, settings.limits)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except FileNotFoundError:
        hint = "" if path.suffix else " A stored portfolio is named with `portfolio`."
        raise RefusedFileError(f"{path}: no such file.{hint}") from None
    except (OSError, RefusedFileError) as error:
        cause = getattr(error, "strerror", None) or error
        raise RefusedFileError(without_tax_numbers(f"{path}: {cause}")) from error


def _read_quantities(book: Any, options: ReadOptions) -> Book:
    if not hasattr(book, "items"):
        raise GregasError(
            f"book is {arguments.shown(book)}: give a dict like {{'PETR4': 1000}}, a polars or "
            "pandas frame, or the path of a file."
        )
    quantities = arguments.as_quantities(book, "the book")
    rows = pl.DataFrame({"ticker": list(quantities), "quantity": list(quantities.values())})
    rows = conform("positions", rows.with_row_index("line", 1))
    options = replace(options, portfolio=options.portfolio or NEW_PORTFOLIO)
    parsed = finish_book(Parsed("positions", {"positions": rows}, rows.height), "", options, None)
    return checked_book(parsed)


def _read_parquet(data: bytes, options: ReadOptions, settings: Settings) -> Book:
    parsed = read_table(data, f"{NEW_PORTFOLIO}.parquet", options, settings)
    book = checked_book(with_di1_quantity(parsed, settings.book.di1_quantity))
    return replace(book, notes=tuple(it for it in book.notes if "named after the file" not in it))


def _as_frame(book: Any) -> pl.DataFrame | None:
    pandas = sys.modules.get("pandas")  # A caller who has such a frame has imported it.
    if pandas and isinstance(book, pandas.DataFrame):
        return _from_pandas(book)
    if isinstance(book, Mapping) and any(isinstance(each, Mapping) for each in book.values()):
        return _from_descriptions(book)
    if not isinstance(book, pl.DataFrame | pl.LazyFrame):
        return None
    return book.lazy().collect()


def _from_descriptions(book: Mapping[Any, Any]) -> pl.DataFrame:
    """Of a dict such as {"PETR4": 1000, "FUNDO X": {"value": 5e4, "proxy": "IBOV"}}."""
    rows = []
    for key, held in book.items():
        ticker = arguments.as_ticker(key, "A ticker of the book")
        row: dict[str, Any] = {"ticker": ticker, "quantity": None}
        for name, cell in (held if isinstance(held, Mapping) else {"quantity": held}).items():
            if name in ("quantity", "value", "beta", "net_assets"):
                row[name] = arguments.as_quantities({ticker: cell}, "the book")[ticker]
            elif name == "proxy":
                row[name] = arguments.as_ticker(cell, f"The proxy of {ticker}")
            elif name == "expiry":
                row[name] = arguments.as_date(cell, f"The expiry of {ticker}")
            else:
                raise GregasError(
                    f"{ticker} has {arguments.shown(name)}, which is not quantity, expiry, value, "
                    "proxy, beta or net_assets."
                )
        rows.append(row)
    return pl.DataFrame(rows, infer_schema_length=None)


def _from_pandas(frame: pd.DataFrame) -> pl.DataFrame:
    """An index with a name is a column, and one of text with no name holds the tickers."""
    names = [str(each).lower() for each in frame.columns]
    if frame.index.names == [None] and frame.index.inferred_type == "string":
        frame = frame if "ticker" in names else frame.rename_axis("ticker")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    columns = []
    for name, column in frame.items():
        try:
            columns.append(pl.from_pandas(column.rename(str(name))))
        except (ValueError, TypeError, OverflowError, NotImplementedError) as error:
            raise RefusedFileError(f"column {name!r} mixes kinds of values ({error})") from error
    return pl.DataFrame(columns)
