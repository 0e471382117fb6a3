"""Keeps what each run reported: reports/DATE/, with the report, its workbook and their record.

An edition is never changed. A later run that reports other figures for the date adds DATE-2.
"""

import datetime as dt
import json
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from gregas.tasks.api import Client
from gregas.tasks.api.views.as_of import EmptyWarehouseError
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.outputs.drafts import draft_of
from gregas.tasks.settings.reading import read_settings

_RECORD = "record.json"
_EDITION = re.compile(r"(\d{4}-\d\d-\d\d)(?:-(\d+))?")


def write_workbook(
    home: Home,
    date: dt.date | None = None,
    portfolio: str | None = None,
    output: Path | None = None,
    language: str | None = None,
) -> Path:
    """By default: the last date, all portfolios, report.xlsx in `home`, the settings' language."""
    path = home.report.with_suffix(".xlsx") if output is None else output.expanduser()
    if path.suffix.lower() != ".xlsx":
        raise GregasError(f"The workbook is for Excel: give {path} a name that ends in .xlsx.")
    language = language or read_settings(home).report.language
    content = Client(home).workbook(date, portfolio, language)
    try:
        with draft_of(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise GregasError(f"Cannot write {path}: {error.strerror}.") from error
    return path


def keep_edition(home: Home, now: dt.datetime | None = None) -> Path | None:
    """Keep the report that was just written, and delete editions past the retention.

    Returns the new folder, or None if nothing is loaded or the date's last edition says the same.
    """
    now, settings = now or dt.datetime.now(dt.UTC), read_settings(home).report
    client = Client(home)
    with client.snapshot():
        try:
            record = client.record()
        except EmptyWarehouseError:
            return None
        # A change of method alone shows only in the figures.
        record["restatements"] = client.sql("SELECT count(*) FROM restatements").item()
        record["portfolio_days"] = client.sql("SELECT count(*) FROM portfolio_values").item()
        record = json.loads(json.dumps(record, default=str))
        date, editions = record["date"], _editions(home)
        last = max((number for day, number in editions if day == date), default=0)
        folder = None
        if not last or _read_record(editions[date, last]).get("behind") != record:
            folder = home.reports / (f"{date}-{last + 1}" if last else date)
            workbook = client.workbook(language=settings.language)
            _write(home, folder, workbook, {"written_at": now.isoformat(), "behind": record})
    if settings.keep_days:
        _delete_older(home, now - dt.timedelta(settings.keep_days))
    return folder


def _write(home: Home, folder: Path, workbook: bytes, record: dict[str, Any]) -> None:
    try:
        home.reports.mkdir(exist_ok=True)
        with draft_of(folder) as draft:
            draft.mkdir()
            shutil.copyfile(home.report, draft / home.report.name)
            (draft / f"risk-{folder.name}.xlsx").write_bytes(workbook)
            text = json.dumps(record, indent=1, ensure_ascii=False)
            (draft / _RECORD).write_text(text, encoding="utf-8")
    except OSError as error:
        raise GregasError(f"Cannot keep the report in {folder}: {error.strerror}.") from error


def _editions(home: Home) -> dict[tuple[str, int], Path]:
    found = ((_EDITION.fullmatch(each.name), each) for each in home.reports.glob("*"))
    return {(name[1], int(name[2] or 1)): folder for name, folder in found if name}


def _read_record(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _delete_older(home: Home, limit: dt.datetime) -> None:
    """By when each was written, not by its date. Files that a user put beside ours stay."""
    for (date, _), folder in _editions(home).items():
        if date > limit.date().isoformat():  # It cannot have been written before its own date.
            continue
        if _read_record(folder).get("written_at", "9999") < limit.isoformat():
            with suppress(OSError):  # One that is open in Excel goes next time.
                for name in (home.report.name, f"risk-{folder.name}.xlsx", _RECORD):
                    (folder / name).unlink(missing_ok=True)
                folder.rmdir()
