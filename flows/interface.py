"""`gregas.load` and `gregas.run`, which the commands of those names call too."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gregas.flows.cli.arguments import named_paths
from gregas.flows.own_process import run_here, run_in_own_process
from gregas.tasks.api import arguments
from gregas.tasks.api.arguments import DateLike, PathLike
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.sources.folders import legible


def load(
    paths: PathLike | Iterable[PathLike],
    *,
    home: Home | PathLike | None = None,
    replace: bool = False,
    portfolio: str | None = None,
    date: DateLike | None = None,
    funds: str | Iterable[str] = (),
    ticker: str | None = None,
    year: int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    in_process: bool = False,
) -> None:
    """Validate, store and publish files or folders, recognised by their content.

    Args:
        paths: A file, a folder, a pattern such as `data/*.csv`, or several of them.
        home: The folder that holds all state; by default $GREGAS_HOME, else ~/gregas-data.
        replace: Load even if unchanged, and withdraw all else loaded from the same path.
        portfolio: The name of a book, or the one to take from a file of several.
        date: The date of a book.
        funds: The names or CNPJs to take from CVM's monthly file.
        ticker: The series that a file of prices or rates holds.
        year: The year of a B3 index history.
        date_order: "dmy" or "mdy", to read 03/04/2024.
        decimal: "comma" or "point".
        encoding: The text encoding, such as cp1252.
        in_process: As for `run`.

    Raises:
        GregasError: If a file is refused. The others are stored all the same.
    """
    from gregas.tasks.sources.records import ReadOptions

    chosen = tuple(arguments.as_names(funds or None, "funds") or ())
    options = ReadOptions(
        ticker, year, date_order, decimal, encoding, portfolio, arguments.as_date(date), chosen
    )
    arguments.check_read_options(options)
    parameters = {
        "paths": [str(path) for path in _existing_paths(paths)],
        "options": dataclasses.asdict(options),
        "replace": arguments.as_flag(replace, "replace"),
    }
    _start("load", home, parameters, in_process)


def run(
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    home: Home | PathLike | None = None,
    offline: bool = False,
    underlyings: str | Iterable[str] | None = None,
    stages: str | Iterable[str] | None = None,
    force: bool = False,
    report: bool = False,
    in_process: bool = False,
) -> None:
    """Download what is missing, compute every result and publish. With no dates, catch up.

    Args:
        start: The first date to compute. Earlier history serves for estimation.
        end: The last date to compute; by default the last trading day.
        home: The folder that holds all state; by default $GREGAS_HOME, else ~/gregas-data.
        offline: Download nothing.
        underlyings: Only these underlyings or portfolios.
        stages: Only these stages, with the earlier ones that they need.
        force: Download and compute again what is up to date.
        report: Also write the HTML report.
        in_process: Work in this process and not in a new one. It changes the environment and ties
            Prefect to one server, so it suits only a program that ends afterwards.

    Raises:
        GregasError: If a source is missing, a file is refused or a calculation fails. All else
            is published all the same.
    """
    first, last = arguments.as_date(start, "start"), arguments.as_date(end, "end")
    if first and last and first > last:
        raise GregasError(f"start {first} is after end {last}.")
    flags = {"offline": offline, "force": force, "report": report}
    parameters = {
        "start": first,
        "end": last,
        "underlyings": arguments.as_names(underlyings, "underlyings"),
        "stages": arguments.as_names(stages, "stages"),
        **{name: arguments.as_flag(value, name) for name, value in flags.items()},
    }
    _start("run", home, parameters, in_process)


def _start(flow: str, home: object, parameters: dict[str, Any], in_process: bool) -> None:
    start = run_here if in_process else run_in_own_process
    start(flow, arguments.as_home(home), parameters)


def _existing_paths(paths: object) -> list[Path]:
    if hasattr(paths, "columns"):
        raise GregasError("`load` takes files, not a frame: save it as Parquet or CSV first.")
    listed = (
        paths if isinstance(paths, Iterable) and not isinstance(paths, str | bytes) else [paths]
    )
    texts = (str(arguments.as_path(each, "A path")) for each in listed)
    found = [path.absolute() for text in texts for path in named_paths(text)]
    if not found:
        raise GregasError("There is nothing to load: name a file or a folder.")
    for path in found:
        if not os.path.exists(path):  # noqa: PTH110 (Path raises for a name that is too long)
            raise GregasError(f"{path}: no such file or folder.")
        if (name := legible(str(path))) != str(path):
            raise GregasError(f"{name}: the name is not in UTF-8. Rename it.")
    return found
