"""Turns what a caller passes into the types that we use, or says what is wrong with it."""

import datetime as dt
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from gregas.quant.mandate import SHOCK, Scenario, read_scenario
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home

DateLike = dt.date | str
PathLike = str | os.PathLike[str]

_YEARS = range(1950, 2101)  # The calendars reach no further.
_LARGEST_QUANTITY = 1e15
_CHARACTERS_SHOWN = 60
_LONGEST_HORIZON = 60  # sessions, as for the setting horizon_days


def shown(value: object) -> str:
    """A value as an error quotes it: on one short line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= _CHARACTERS_SHOWN else f"a {type(value).__name__}"


def as_date(value: object, name: str = "date") -> dt.date | None:
    """From a date, a timestamp, or text like 2026-03-03. Text like 03/04/2026 is ambiguous."""
    if value is None:
        return None
    if isinstance(value, str | dt.date) or type(value).__name__ == "datetime64":
        with suppress(ValueError):
            if (day := dt.datetime.fromisoformat(str(value).strip()).date()).year in _YEARS:
                return day
    raise GregasError(
        f"{name} is {shown(value)}, not a date like '2026-03-03' from {_YEARS[0]} to {_YEARS[-1]}."
    )


def as_name(value: object, name: str) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise GregasError(f"{name} is {shown(value)}, not a name in text.")
    return value


def as_names(values: object, name: str) -> list[str] | None:
    """From one name or several. An empty list is refused, since None stands for all."""
    if values is None:
        return None
    listed = [values] if isinstance(values, str) or not isinstance(values, Iterable) else values
    if not (names := [as_name(each, f"One of {name}").strip() for each in listed]):
        raise GregasError(f"{name} is empty: name some, or leave it out.")
    return names


def as_ticker(value: object, name: str = "A ticker") -> str:
    return as_name(value.strip() if isinstance(value, str) else value, name).upper()


def as_flag(value: object, name: str) -> bool:
    """Text such as 'no' would otherwise count as true."""
    if not isinstance(value, numbers.Integral) and type(value).__name__ not in ("bool", "bool_"):
        raise GregasError(f"{name} is {shown(value)}, not True or False.")
    return bool(value)


def as_horizon(value: object) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not 1 <= (sessions := int(str(value))) <= _LONGEST_HORIZON:
        raise GregasError(
            f"horizon is {shown(value)}, not a number of sessions from 1 to {_LONGEST_HORIZON}."
        )
    return sessions


def as_path(value: object, name: str) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise GregasError(f"{name} is {shown(value)}, not a path.")
    try:
        return Path(text).expanduser()
    except RuntimeError as error:
        raise GregasError(f"{text}: {error}") from error


def as_home(value: object) -> Home:
    """The folder given, else GREGAS_HOME, else `gregas-data` in the user's home folder."""
    if isinstance(value, Home):
        return value
    return Home.find(None if value is None else as_path(value, "home"))


def as_quantities(value: Any, name: str) -> dict[str, float]:
    """From a dict or a pandas series of quantities by ticker. Lots of one ticker add up."""
    if not isinstance(value, Mapping) and not (
        hasattr(value, "items") and getattr(value, "ndim", 0) == 1
    ):
        raise GregasError(
            f"{name} is {shown(value)}, not quantities by ticker like {{'PETR4': 1000}}."
        )
    quantities: dict[str, float] = {}
    for key, size in value.items():
        ticker = as_ticker(key, f"A ticker of {name}")
        quantities[ticker] = quantities.get(ticker, 0.0) + _as_quantity(size, ticker)
    return quantities


def _as_quantity(size: object, ticker: str) -> float:
    """Text is refused, since '1.000' is one to some readers and a thousand to others."""
    quantity = math.nan
    if isinstance(size, numbers.Real | Decimal) and not isinstance(size, bool):
        with suppress(OverflowError, ValueError):
            quantity = float(size)
    if not abs(quantity) <= _LARGEST_QUANTITY:
        raise GregasError(f"The quantity of {ticker} is {shown(size)}, not a number of units.")
    return quantity


def as_shock(value: object) -> Scenario | None:
    """From moves by factor, or a past date, as a section of [stress] has them."""
    if value is None:
        return None
    if not isinstance(value, Mapping):
        raise GregasError(f"shocks is {shown(value)}, not moves like {{'PETR4': '-20%'}}.")
    try:
        return read_scenario(SHOCK, {as_name(key, "A factor"): it for key, it in value.items()})
    except ValueError as error:
        raise GregasError(f"The shock cannot be read: {error}.") from None


def check_read_options(options: Any) -> None:
    """Refuse a `ReadOptions` that the command's flags would not allow."""
    from gregas.tasks.sources.records import ReadOptions

    if not isinstance(options, ReadOptions):
        raise GregasError(f"options is {shown(options)}, not a gregas.ReadOptions.")
    for name, choices in {"date_order": ("dmy", "mdy"), "decimal": ("comma", "point")}.items():
        if (value := getattr(options, name)) not in (None, *choices):
            raise GregasError(f"{name} is {shown(value)}, not {' or '.join(map(repr, choices))}.")
    for name in ("ticker", "encoding", "portfolio"):
        if not isinstance(value := getattr(options, name), str | None):
            raise GregasError(f"{name} is {shown(value)}, not text.")
    if not isinstance(options.year, int | None):
        raise GregasError(f"year is {shown(options.year)}, not a year like 2024.")
    funds = options.funds
    if not isinstance(funds, tuple | list) or not all(isinstance(each, str) for each in funds):
        raise GregasError(f"funds is {shown(funds)}, not a list of names or CNPJs.")
