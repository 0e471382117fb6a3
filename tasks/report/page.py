"""Puts the report together and writes it."""

import datetime as dt
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
import matplotlib

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.outputs.drafts import draft_of
from gregas.tasks.report import (
    chain,
    charts,
    curve,
    esscher,
    option_var,
    portfolio,
    quality,
    returns,
    volatility,
)
from gregas.tasks.report.overview import overview
from gregas.tasks.report.scope import Scope, choose_scope
from gregas.tasks.warehouse.published import connect

_SECTIONS = (
    portfolio.section,
    option_var.section,
    volatility.section,
    curve.section,
    chain.section,
    esscher.section,
    returns.section,
    quality.section,
)


def write_report(
    home: Home,
    date: dt.date | None = None,
    underlyings: Sequence[str] | None = None,
    output: Path | None = None,
) -> Path:
    """Report on the published warehouse at the close of `date`, and return the file's path.

    By default: the last date with results, the most traded underlyings, and report.html in `home`.
    """
    path = home.report if output is None else Path(output).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):  # also keeps a slip from replacing data
        raise GregasError(f"The report is HTML: give {path} a name that ends in .html.")
    with connect(home) as connection:
        _replace(path, _render(choose_scope(connection, date, underlyings)))
    return path


def _render(scope: Scope | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(
            lambda name: files(__package__).joinpath(name).read_text(encoding="utf-8")
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("page.html")
    written = f"{dt.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    if scope is None:
        return template.render(scope=None, written=written)
    with matplotlib.rc_context(charts.STYLE):
        sections = [section(scope) for section in _SECTIONS]
        return template.render(scope=scope, written=written, top=overview(scope), sections=sections)


def _replace(path: Path, text: str) -> None:
    """A reader, or a failure half-way, never leaves half a report."""
    try:
        with draft_of(path) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise GregasError(f"Cannot write {path}: {error.strerror}.") from error
