"""The little that runs remember outside the database. Losing it costs only some work."""

import datetime as dt
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field, ValidationError

from gregas.tasks.home import Home
from gregas.tasks.warehouse.held_files import patiently


class Memory(BaseModel):
    # Where the first run with no dates began. Every later one looks for gaps from there.
    catch_up_from: dt.date | None = None
    companies_checked: dict[str, dt.date] = Field(default_factory=dict)
    # Tesouro Direto's file has every day, so it is asked for only when a later one is missing.
    bond_history_through: dt.date | None = None
    # The first and last dates of the runs that began to compute and did not end.
    unfinished: list[tuple[dt.date, dt.date]] = Field(default_factory=list)

    @classmethod
    def read(cls, home: Home) -> Self:
        try:
            return cls.model_validate_json(_path(home).read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()

    def write(self, home: Home) -> None:
        draft = _path(home).with_suffix(".tmp")
        draft.write_text(self.model_dump_json(indent=1), encoding="utf-8")
        patiently(draft.replace, _path(home))


def _path(home: Home) -> Path:
    return home.warehouse / "downloads.json"
