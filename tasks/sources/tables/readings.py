"""What each distinct text of a column would mean under either convention.

Each function returns `raw` (the cell), `text` (trimmed; null if it says "no value") and a
reading per convention, null where the text makes no sense in it.
"""

import polars as pl

from gregas.tasks.file_kinds import CellType
from gregas.tasks.sources.tables.dates import read_date
from gregas.tasks.sources.tables.sheet import EXACT, PADDING

NO_VALUE = ("", "-", "--", "–", "—", ".", "na", "n/a", "#n/a", "n/d", "#n/d", "nan", "nat", "null",
            "none", "<na>", "\\n")  # fmt: skip

_SCIENTIFIC = r"^[+-]?\d+([.,]\d+)?[eE][+-]?\d+$"
_SPACED = r"^[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?$"
_POINT = r"^[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)$"
_COMMA = r"^[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)$"


def distinct_texts(cells: pl.Series, no_value: tuple[str, ...] = NO_VALUE) -> pl.DataFrame:
    text = pl.col("raw").str.strip_chars(PADDING).str.replace(r'^="\s*(.*?)\s*"$', "$1")
    texts = cells.unique().drop_nulls().to_frame("raw").with_columns(text=text)
    has_value = ~pl.col("text").str.to_lowercase().is_in(no_value)
    return texts.with_columns(text=pl.when(has_value).then("text"))


def date_readings(cells: pl.Series) -> pl.DataFrame:
    """Readings `dmy` and `mdy`."""
    texts = distinct_texts(cells)
    readings = [read_date(text or "") for text in texts["text"]]
    return texts.with_columns(
        dmy=pl.Series([reading.dmy for reading in readings], dtype=pl.Date),
        mdy=pl.Series([reading.mdy for reading in readings], dtype=pl.Date),
    )


def number_readings(cells: pl.Series, kind: CellType) -> pl.DataFrame:
    """Readings `point` and `comma`. Only rates may have a percent sign, and never thousands."""
    is_rate = kind in ("rate", "percent")
    texts = distinct_texts(cells)
    digits = pl.col("digits")
    numbers = texts.with_columns(digits="text", is_percent=pl.lit(False))
    if texts["text"].str.contains(r"[^0-9.,]").any():
        percent = r"\s*%(\s*a\.?a\.?)?$"
        numbers = numbers.with_columns(is_percent=digits.str.contains(percent) & (kind == "rate"))
        bare = (
            (digits.str.replace(percent, "") if is_rate else digits)
            .str.replace(r"^'", "")
            .str.replace(r"[−–]", "-")
            .str.replace(r"^([-+(]?)\s*(?:R\$|US\$|\$|BRL|USD)\s*", "$1")
            .str.replace(r"\s*(?:R\$|\$|BRL|USD)$", "")
            .str.replace(r"^\((.*)\)$|^(.*)-$", "-${1}${2}")
            .str.replace(r"^-\s+", "-")
        )
        numbers = numbers.with_columns(digits=bare).with_columns(
            digits=pl.when(digits.str.contains(_SPACED))
            .then(digits.str.replace_all(r"[\s'’]", ""))
            .otherwise(digits)
        )

    def value(text: pl.Expr) -> pl.Expr:
        # Moving the point in the text gives the very double that 0.1065 would.
        shifted = pl.when("is_percent").then(text + "e-2").otherwise(text)
        return shifted.cast(pl.Float64, strict=False)

    is_certain = (
        pl.col("raw").str.ends_with(EXACT) | digits.str.contains(_SCIENTIFIC) | pl.col("is_percent")
    )
    certain = value(digits.str.replace(",", ".", literal=True))
    point = value(digits.str.replace_all(",", "", literal=True))
    comma = value(digits.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True))
    is_point, is_comma = digits.str.contains(_POINT), digits.str.contains(_COMMA)
    if is_rate:
        is_point &= ~digits.str.contains(",", literal=True)
        is_comma &= ~digits.str.contains(".", literal=True)
    return numbers.with_columns(
        point=pl.when(is_certain).then(certain).when(is_point).then(point),
        comma=pl.when(is_certain).then(certain).when(is_comma).then(comma),
    ).drop("digits")
