"""Makes one book of the holdings on several sheets of a workbook."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain, plain_words
from gregas.tasks.sources.holdings.portal import PORTAL
from gregas.tasks.sources.records import Parsed
from gregas.tasks.sources.tables.sheet import Sheet

_OWNER = re.compile(r"(?i)(fundo|fund|carteira|conta|account|cliente|portfolio|book)[ _-]+(?!de )")
_TRADES = plain_words(
    "compras, operações, negociações, negócios, ordens, boletas, movimentações, transações,"
    " aportes, histórico, trades, orders, transactions"
)


def join_books(sheets: Sequence[Sheet], parts: Sequence[Parsed]) -> list[Parsed]:
    """A sheet that names no portfolio belongs to the others', and takes their date."""
    books = {
        n: part.frames["positions"] for n, part in enumerate(parts) if "positions" in part.frames
    }
    if len(books) < 2:
        return list(parts)
    every = pl.concat(books.values())
    names, dates = (every[column].drop_nulls().unique() for column in ("portfolio", "date"))
    for number, book in books.items():
        if book.height and not book["portfolio"].count():
            if plain(sheets[number].title or "") in _TRADES:
                raise RefusedFileError(
                    f"sheet {sheets[number].title!r} seems to be a list of trades, which would "
                    "add to the holdings: hide it, or rename it if it lists what is held"
                )
            if names.len() > 1:
                raise RefusedFileError(
                    f"sheet {sheets[number].title!r} has holdings and no portfolio, while the "
                    "others name several: add the column, or hide the sheet"
                )
            book = book.with_columns(portfolio=pl.lit(names.first(), pl.String))
            if dates.len() == 1:
                book = book.with_columns(pl.col("date").fill_null(dates.item()))
            books[number] = book
    _refuse_copies(sheets, books)
    owners = [sheets[n].title for n in books if _OWNER.match(sheets[n].title or "")]
    if len(owners) > 1 and names.is_empty():
        raise RefusedFileError(
            f"sheets {owners[0]!r} and {owners[1]!r} seem to be different portfolios, which would "
            "add up: give each a portfolio column"
        )
    joined = [
        replace(part, frames=part.frames | {"positions": books[number]})
        if number in books
        else part
        for number, part in enumerate(parts)
    ]
    titles = ", ".join(repr(sheets[number].title) for number in books)
    return [
        replace(joined[0], notes=(*joined[0].notes, f"holdings from sheets {titles}")),
        *joined[1:],
    ]


def _refuse_copies(sheets: Sequence[Sheet], books: dict[int, pl.DataFrame]) -> None:
    """A copy or a what-if on another sheet would be added to the book."""
    key = ["portfolio", "date", "ticker"]
    for one, other in combinations(books, 2):
        first, second = sheets[one], sheets[other]
        is_loan = first.header.names != second.header.names
        if is_loan and first.header.source == second.header.source == PORTAL:
            continue  # a share may be both in custody and lent
        sound = (books[each].filter(pl.col("problem").is_null()) for each in (one, other))
        shared = next(sound).join(next(sound), on=key, how="semi", nulls_equal=True)
        for portfolio, ticker in shared.head(1).select("portfolio", "ticker").rows():
            subject = "the book" if portfolio is None else f"portfolio {portfolio}"
            raise RefusedFileError(
                f"{subject} is on sheets {first.title!r} and {second.title!r}, both with {ticker}, "
                "which would add up: put it on one sheet, or hide the other"
            )
