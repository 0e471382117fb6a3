"""Writes and reads the files that users bring. All values are synthetic."""

from pathlib import Path

from gregas.tasks.settings import Settings
from gregas.tasks.sources.books import read_book
from gregas.tasks.sources.records import ReadOptions
from tests.tasks.sources.tables.samples import as_xlsx

USER_FILES = Path(__file__).with_name("user_files")


def save(folder, content, name="file.csv", encoding="utf-8"):
    """`content` is text, bytes, or a workbook's rows by sheet."""
    if isinstance(content, dict):
        content, name = as_xlsx(content), name.replace(".csv", ".xlsx")
    (folder / name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return folder / name


def book_of(folder, content, name="file.csv", settings=None, **options):
    path = save(folder, content, name)
    return read_book(path, Settings(**settings or {}), options=ReadOptions(**options))


def held(book):
    """Quantities by ticker, of a book with one portfolio and one date."""
    assert book.positions.n_unique(["portfolio", "date"]) == 1
    return dict(book.positions.select("ticker", "quantity").rows())


def by_portfolio(book):
    return {
        name: dict(rows.select("ticker", "quantity").rows())
        for (name,), rows in book.positions.group_by("portfolio")
    }


def said(book):
    return "\n".join((*book.notes, *book.warnings))
