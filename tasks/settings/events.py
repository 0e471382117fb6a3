"""The section on corporate events: [events]."""

import datetime as dt
from typing import Annotated

from pydantic import Field, StringConstraints, field_validator

from gregas.tasks.settings.section import Section

Ticker = Annotated[str, StringConstraints(to_upper=True, pattern=r"^[\w.^-]+$")]


class Rename(Section):
    """What an old ticker became."""

    to: Ticker
    """The new ticker."""
    date: dt.date = Field(ge=dt.date(1950, 1, 1), le=dt.date(2100, 12, 31))
    """First session under the new ticker."""


class EventSettings(Section):
    """Corporate events that no source reports."""

    renames: dict[Ticker, Rename] = Field(default_factory=dict)
    """By old ticker, such as { ELET3 = { to = "AXIA3", date = 2025-11-10 } }."""

    @field_validator("renames")
    @classmethod
    def _one_to_one(cls, renames: dict[str, Rename]) -> dict[str, Rename]:
        for old, rename in renames.items():
            if old == rename.to:
                raise ValueError(f"{old} is renamed to itself")
            if sum(other.to == rename.to for other in renames.values()) > 1:
                raise ValueError(f"{rename.to} can continue the history of only one ticker")
        return renames
