"""The little that downloads remember between runs. Losing it costs only some requests."""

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
