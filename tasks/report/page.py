"""Puts the report together and writes it."""

import base64
import datetime as dt
import gc
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import jinja2
import matplotlib

from gregas.tasks.api import Client
from gregas.tasks.api.views.as_of import EmptyWarehouseError
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.outputs.drafts import draft_of
from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts import language as languages
from gregas.tasks.report.parts.scope import Scope, scope_of
from gregas.tasks.report.portfolios import portfolio
from gregas.tasks.report.sections import (
    chain,
    curve,
    esscher,
    market,
    option_var,
    quality,
    returns,
    smiles,
    volatility,
)
from gregas.tasks.report.summary.overview import overview
from gregas.tasks.settings.portfolio import BookSettings
from gregas.tasks.settings.reading import read_settings

_SECTIONS = (
    portfolio.section,
    option_var.section,
    volatility.section,
    smiles.section,
    curve.section,
    chain.section,
    esscher.section,
    returns.section,
    quality.section,
)
# With portfolios to report on and no underlying named, the rest is left to the explorer.
_OF_BOOKS = (portfolio.section, quality.section)


def write_report(
    home: Home,
    date: dt.date | str | None = None,
    underlyings: Sequence[str] | None = None,
    output: Path | None = None,
    language: str | None = None,
) -> Path:
    """Report on the published warehouse at the close of `date`, and return the file's path.

    By default: the last date with results, report.html in `home`, and the language of the settings
    (en or pt). If portfolios are held it is short, unless `underlyings` asks for the whole of it.
    """
    path = home.report if output is None else Path(output).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):  # also keeps a slip from replacing data
        raise GregasError(f"The report is HTML: give {path} a name that ends in .html.")
    settings = read_settings(home)
    language = language or settings.report.language
    client = Client(home)
    with languages.written_in(language), client.snapshot():
        try:
            scope = scope_of(client.as_of(date, underlyings or None), settings.mandate.limits)
            scope = replace(scope, own_shocks=_own_shocks(settings.book))
        except EmptyWarehouseError:
            scope = None
        _replace(path, _render(scope, has_named=bool(underlyings)))
    client.forget()  # An older format is read through a copy of the whole warehouse.
    return path


def _own_shocks(book: BookSettings) -> frozenset[str]:
    """Whoever has sized a stress test wants it in the short report too."""
    names, usual = ("spot_shocks", "vol_shocks", "rate_shocks"), BookSettings()
    return frozenset(name for name in names if getattr(book, name) != getattr(usual, name))


def _render(scope: Scope | None, has_named: bool) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_resource),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    now, script = dt.datetime.now().astimezone(), _resource("page.js")
    environment.globals.update(
        tr=languages.tr,
        as_text=languages.as_text,
        weekday=languages.weekday,
        language=languages.catalog()["tag"],
        written=f"{languages.as_text(now.date())} {now:%H:%M} UTC{now:%z}",
        script=script,
        # The page's policy lets this one script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    template = environment.get_template("page.html")
    if scope is None:
        return template.render(scope=None)
    scope = replace(scope, is_short=not has_named and bool(scope.portfolios.var_records()))
    with matplotlib.rc_context(charts.STYLE), _seldom_collecting():
        return template.render(
            scope=scope,
            top=overview(scope),
            market=market.section(scope),
            sections=[section(scope) for section in (_OF_BOOKS if scope.is_short else _SECTIONS)],
        )


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A chart is thousands of objects, and at Python's usual pace the collector takes a seventh."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _replace(path: Path, text: str) -> None:
    """A reader, or a failure half-way, never leaves half a report."""
    try:
        with draft_of(path) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise GregasError(f"Cannot write {path}: {error.strerror}.") from error
