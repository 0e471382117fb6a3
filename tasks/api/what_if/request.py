"""What `Client.risk` was asked, and the keys under which its work is kept."""

import datetime as dt
import hashlib
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import polars as pl

from gregas.quant.mandate import Scenario
from gregas.tasks.settings import Settings
from gregas.tasks.sources.books import Book


class Request(NamedTuple):
    book: Book | None  # None stands for the stored portfolios.
    portfolio: str | None
    trades: Mapping[str, float]
    date: dt.date | None
    with_history: bool
    settings: Settings
    shock: Scenario | None = None

    def key(self) -> Hashable:
        """Equal for two requests only if their answers are."""
        book = self.book and (_digest(self.book.positions), self.book.notes, self.book.warnings)
        return self.holdings_key(), book, tuple(self.trades.items()), self.with_history, self.shock

    def holdings_key(self) -> Hashable:
        """Equal for two requests that differ only in the size of what is held and traded."""
        book = self.book and (
            _digest(self.book.positions.with_columns(pl.col("quantity") != 0)),
            _digest(self.book.contracts),
        )
        traded = tuple((ticker, size != 0) for ticker, size in self.trades.items())
        return book, self.portfolio, traded, self.date, repr(self.settings)


def _digest(frame: pl.DataFrame) -> bytes:
    return hashlib.sha256(repr(frame.rows()).encode()).digest()
