"""The Data Docs: a page for each of the latest validations, and one for each suite.

Every load that was refused or failed a check has a page too, from the warehouse's audit tables.

A validation is kept as JSON when it runs, and drawn when the command ends, so a backfill of
hundreds of files draws only the pages that stay. Great Expectations draws each page's content.
The frame is ours, since the library's loads its styles, scripts and logo from the internet.
"""

import datetime as dt
import html
import json
import logging
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from gregas.expectations.library import context, great_expectations
from gregas.expectations.runner import CheckResult
from gregas.expectations.side_process import delegated
from gregas.tasks.home import Home
from gregas.tasks.runtime.progress import say
from gregas.tasks.validation.load_pages import Audit, quarantined_rows, read_audit
from gregas.tasks.warehouse.database import Warehouse

# Of passed validations, and as many of failed ones: a run of good files must not hide a bad one.
PAGES_KEPT = 20
_LONGEST_VALUE = 100
# The library links to a suite from four folders down, and on Windows with backslashes.
_SUITE_LINK = re.compile(r'href="(\.\.[/\\])+expectations[/\\]')


def keep(
    home: Home, subject: str, results: Sequence[CheckResult], load_id: int | None = None
) -> None:
    """Store what the checks of `subject`, such as a file's name, found: a record for each suite."""
    try:
        _keep(home, subject, results, load_id)
    except OSError as error:  # as when Windows holds an old page open: no reason to lose a load
        say(f"warning: the Data Docs leave out {subject}: {error}", logging.WARNING)


def _keep(home: Home, subject: str, results: Sequence[CheckResult], load_id: int | None) -> None:
    folder = _records(home)
    folder.mkdir(parents=True, exist_ok=True)
    _index(home).unlink(missing_ok=True)  # With no results, as of a refusal, this is all.
    for suite in dict.fromkeys(each.suite for each in results):
        own = [each for each in results if each.suite == suite]
        record = {
            "suite": suite,
            "subject": subject,
            "load_id": load_id,
            "time": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
            "rows": max(each.rows_checked for each in own),
            "failed": [each.name for each in own if not each.success],
            "results": [_as_stored(each) for each in own],
        }
        numbers = (int(path.name.partition("-")[0]) for path in folder.glob("[0-9]*-*.json"))
        verdict = "failed" if record["failed"] else "passed"
        name = f"{max(numbers, default=0) + 1:08d}-{verdict}.json"
        _write(folder / name, json.dumps(record, default=str))
        for old in sorted(folder.glob(f"*-{verdict}.json"))[:-PAGES_KEPT]:
            old.with_suffix(".html").unlink(missing_ok=True)
            old.unlink()


def is_outdated(home: Home) -> bool:
    paths = _records(home).glob("*.json")
    pages = [_index(home), *(path.with_suffix(".html") for path in paths)]
    return _records(home).is_dir() and not all(page.exists() for page in pages)


def draw_all(warehouse: Warehouse) -> Path:
    """`draw`, with what only the warehouse knows."""
    home, connection = warehouse.home, warehouse.connection
    shown = {record.get("load_id") for record in _read_records(home).values()}
    audit = read_audit(connection, [each for each in shown if each])
    for load in audit.loads:
        page = home.data_docs / "loads" / _load_page(load)
        if not page.exists():
            rows = quarantined_rows(connection, load["load_id"])
            _write(page, _page(load["name"], load=load, rows=rows))
    return draw(home, audit)


@delegated
def draw(home: Home, audit: Audit | None = None) -> Path:
    """Draw the pages that are missing, and the index."""
    audit, records = audit or Audit(), _read_records(home)
    troubled = {load["load_id"]: load | {"page": _load_page(load)} for load in audit.loads}
    for record in records.values():
        own = record.get("load_id"), record["suite"]
        later = [it for it in audit.history_checks if (it["load_id"], it["table_name"]) == own]
        record["failed"] += [each["check_name"] for each in later if not each["success"]]
        record |= {"later": later, "load": troubled.get(record.get("load_id"))}
    _index(home).unlink(missing_ok=True)  # so that an interrupted drawing is taken up again
    new = {page: record for page, record in records.items() if not page.exists()}
    latest = {record["suite"]: record for record in reversed(new.values())}
    for suite, record in latest.items():
        _write(home.data_docs / "expectations" / f"{suite}.html", _suite_page(record))
    for page, record in new.items():
        _write(page, _validation_page(record))
    index = _page(
        "Data Docs",
        records=records,
        suites=sorted(path.stem for path in home.data_docs.glob("expectations/*.html")),
        kept=PAGES_KEPT,
        loads=list(troubled.values()),
        failing_results=audit.failing_results,
    )
    _write(_index(home), index)
    return _index(home)


def _read_records(home: Home) -> dict[Path, dict[str, Any]]:
    """By the path of its page, newest first."""
    records = {}
    for path in sorted(_records(home).glob("*.json"), reverse=True):
        try:
            records[path.with_suffix(".html")] = json.loads(path.read_bytes())
        except ValueError:  # cut short by a power failure; `validations` has the facts
            path.unlink()
    return records


def _load_page(load: dict[str, Any]) -> str:
    """With its time, since a warehouse restored from a backup gives out a number again."""
    return f"{load['load_id']}-{load['loaded_at']:%Y%m%d%H%M%S}.html"


def _records(home: Home) -> Path:
    return home.data_docs / "validations"


def _index(home: Home) -> Path:
    return home.data_docs / "index.html"


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(text, encoding="utf-8", errors="replace")
    partial.replace(path)


def _as_stored(result: CheckResult) -> dict[str, Any]:
    """In the library's own form."""
    observed = dict(result.observed)
    if "unexpected_count" in observed:
        count = len(result.failed_rows) or observed["unexpected_count"] or 0
        observed |= {
            "element_count": result.rows_checked,
            "unexpected_count": count,
            "unexpected_percent": 100 * count / max(result.rows_checked, 1),
            "partial_unexpected_list": [
                _shown(each) for each in observed.get("partial_unexpected_list", ())
            ],
        }
    if result.crash or not isinstance(observed.get("observed_value", 0), int | float):
        observed["observed_value"] = _shown(result.crash or observed["observed_value"])
    notes = f"{result.name} ({result.severity}): {result.reason}"
    return {
        "success": result.success,
        "expectation_config": result.configuration,
        "notes": notes,
        "result": observed,
    }


def _shown(value: Any) -> str:
    """Escaped, because the library puts values in the page as they are."""
    if isinstance(value, dict):
        value = list(value.values())
    parts = value if isinstance(value, list | tuple) else [value]
    text = ", ".join(str(each).removesuffix(" 00:00:00") for each in parts)
    return html.escape(text[:_LONGEST_VALUE])


def _validation_page(record: dict[str, Any]) -> str:
    core = great_expectations().core
    results = [
        core.ExpectationValidationResult(
            each["success"], _configuration(each), result=each["result"]
        )
        for each in record["results"]
    ]
    checks = len(results) + len(record["later"])
    passed = checks - len(record["failed"])
    whole = core.ExpectationSuiteValidationResult(
        success=not record["failed"],
        results=results,
        suite_name=record["suite"],
        statistics={
            "evaluated_expectations": checks,
            "successful_expectations": passed,
            "unsuccessful_expectations": len(record["failed"]),
            "success_percent": 100 * passed / checks,
        },
        meta={
            "great_expectations_version": great_expectations().__version__,
            "expectation_suite_name": record["suite"],
            "run_id": core.RunIdentifier(run_time=record["time"]),
            "batch_kwargs": {"data_asset_name": record["subject"]},
        },
    )
    content = great_expectations().render.renderer.ValidationResultsPageRenderer().render(whole)
    failures = [each["notes"] for each in record["results"] if not each["success"]]
    failures += [
        f"{each['check_name']} (warning): {each['detail']}"
        for each in record["later"]
        if not each["success"]
    ]
    sections = _SUITE_LINK.sub('href="../expectations/', _sections(content))
    title = f"{record['suite']}: {record['subject']}"
    return _page(title, sections=sections, notes=failures, trouble=record["load"])


def _suite_page(record: dict[str, Any]) -> str:
    gx = great_expectations()
    context()  # a suite needs one
    expectations = [_configuration(each) for each in record["results"]]
    suite = gx.ExpectationSuite(record["suite"], expectations=expectations)
    content = gx.render.renderer.ExpectationSuitePageRenderer().render(suite)
    notes = [each["notes"] for each in record["results"]]
    return _page(f"Suite {record['suite']}", sections=_sections(content), legend=notes)


def _configuration(stored: dict[str, Any]) -> Any:
    given = stored["expectation_config"]
    keywords = {name: value for name, value in given["kwargs"].items() if name != "batch_id"}
    kind = great_expectations().expectations.expectation_configuration.ExpectationConfiguration
    return kind(given["type"], keywords)


def _sections(content: Any) -> str:
    view = _section_view()
    return "".join(
        view.render({"section": section.to_json_dict(), "section_loop": {"index": number}})
        for number, section in enumerate(content.sections, 1)
    )


@cache
def _section_view() -> Any:
    return great_expectations().render.view.DefaultJinjaSectionView()


def _page(title: str, **parts: Any) -> str:
    return _frame().render(title=title, **parts)


@cache
def _frame() -> Any:
    import jinja2

    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True).from_string(source)
