"""The sections on reading files: [files] and [limits]."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gregas.tasks.file_kinds import KINDS
from gregas.tasks.settings.section import Section

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["comma", "point"]


class Layout(Section):
    """A vendor's layout. It applies to any file whose header has all the mapped columns."""

    kind: Literal[
        "options",
        "prices",
        "futures",
        "rates",
        "dividends",
        "splits",
        "positions",
        "contracts",
        "bonds",
    ]
    """The tidy kind that the file holds."""
    columns: dict[str, str] = Field(min_length=1)
    """The vendor's header by tidy column, such as { date = "day" }. Usual names need no entry."""
    market: Literal["b3", "us"] | None = None
    """Market of the file's tickers. Unset: as for any tidy file."""
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    """Replacements by tidy column, such as { type = { "1" = "call", "2" = "put" } }."""
    constants: dict[str, str | float] = Field(default_factory=dict)
    """Values of columns that the file lacks, such as { underlying = "SPX" }."""
    scale: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """Multipliers by tidy column: { strike = 0.001 } for strikes written times 1,000."""
    zero_is_missing: tuple[str, ...] = ()
    """Tidy columns in which 0 means no value, such as ["close", "bid"]."""
    date_order: DateOrder | None = None
    """Order of day and month in this layout."""
    decimal: DecimalMark | None = None
    """Decimal mark of this layout."""

    @model_validator(mode="after")
    def _names_are_columns(self) -> Self:
        types = {column.name: column.type for column in KINDS[self.kind].columns}
        numeric = [name for name in types if types[name] in ("number", "count", "rate")]
        for key in ("columns", "values", "constants", "scale", "zero_is_missing"):
            allowed = numeric if key in ("scale", "zero_is_missing") else list(types)
            for name in getattr(self, key):
                if name not in allowed:
                    raise ValueError(
                        f"{key} names {name!r}; for {self.kind} it takes {', '.join(allowed)}"
                    )
        return self


class FileSettings(Section):
    """How CSV, Parquet and xlsx files are read where they leave room for doubt."""

    date_order: DateOrder | None = None
    """Order of 03/04/2022 when no date in the file settles it. Unset: refuse the file."""
    decimal: DecimalMark | None = None
    """Decimal mark when no number in the file settles 1.000. Unset: refuse the file."""
    encoding: str | None = None
    """Encoding of text that is not Unicode. Unset: Windows-1252, if it reads as Portuguese."""
    funds: tuple[str, ...] = ()
    """Names or CNPJs of the funds to take from CVM's monthly file, unless flags pick others."""
    layouts: dict[str, Layout] = Field(default_factory=dict)
    """Other vendors' layouts, each in a section [files.layouts.NAME]."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            codecs.lookup(name or "utf-8")
        except LookupError:
            raise ValueError("unknown encoding; try cp1252, cp850 or mac-roman") from None
        return name


class LimitSettings(Section):
    """Files beyond these limits are refused. A year of COTAHIST is about 1,000 MB of text."""

    max_file_mb: float = Field(4000, gt=0)
    """Size of a file on disk, in millions of bytes."""
    max_unzipped_mb: float = Field(4000, gt=0)
    """Size of everything in a zip or workbook, all layers together, in millions of bytes."""
    max_in_memory_mb: float = Field(1000, gt=0)
    """Size of anything that is read whole: all but COTAHIST and price reports, which stream."""
    max_nesting: int = Field(4, ge=1, le=50)
    """Zips inside one another. B3 uses up to three."""
    max_members: int = Field(1000, ge=1)
    """Files in a zip or workbook, all layers together."""
