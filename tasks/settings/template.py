"""The commented gregas.toml and the settings page, both made from the Settings model."""

import datetime as dt
import json
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.settings.reading import nested_section

POSITIONS_FILE = "positions.csv"
SAMPLE_POSITIONS = """\
Sample positions: replace them with yours. Lines above the header are ignored.
A negative quantity is a short position. Date and expiry may be left empty.

portfolio,ticker,quantity,date,expiry
Sample covered call,PETR4,1000,2022-02-03,
Sample covered call,PETRB381,-1000,2022-02-03,2022-02-18
"""
_TOML_PREFACE = """\
# Settings of gregas. Each is shown with its default, or with nothing if it is unset by default.
# To change one, remove the "# " before its name.
"""
_PAGE_PREFACE = """\
# Settings

Settings live in `gregas.toml` in the home folder (`--home`, else `GREGAS_HOME`, else
`~/gregas-data`). The file is optional, and so is every line of it. `gregas init` writes one with
each setting commented out, and a sample `positions.csv`; it overwrites neither.

```toml
[var]
confidences = [0.95, 0.99]
```

An unknown name or a value out of range stops the command, with the nearest right name.
"""
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def write_starter_files(home: Home) -> dict[Path, bool]:
    """Write the files that are absent. Returns each path and whether it is new."""
    texts = {home.settings_file: settings_toml(), home.root / POSITIONS_FILE: SAMPLE_POSITIONS}
    written = {}
    try:
        home.root.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            written[path] = not path.exists()
            if written[path]:
                with path.open("x", encoding="utf-8") as file:
                    file.write(text)
    except OSError as error:
        raise GregasError(f"cannot write {error.filename}: {error.strerror}") from error
    return written


def settings_toml() -> str:
    """A gregas.toml that sets nothing and explains everything."""
    lines = [_TOML_PREFACE]
    for title, section in _sections(Settings):
        is_users_own = "NAME" in title or title.startswith("[")
        lines += [f"# [{title}]" if is_users_own else f"[{title}]", *_comment(section.__doc__)]
        for name, field in _values(section):
            allowed = _allowed(field)
            text = f"{field.description or ''} {allowed and f'({allowed})'}"
            lines += ["", *_comment(text), f"# {name} = {_default(field) or ''}".rstrip()]
        lines += ["", ""]
    return "\n".join(lines).rstrip() + "\n"


def settings_page() -> str:
    """The text of docs/settings.md."""
    lines = [_PAGE_PREFACE]
    for title, section in _sections(Settings):
        lines += [f"## [{title}]", "", _one_line(section.__doc__), ""]
        if not _values(section):
            continue
        lines += ["| Setting | Default | Meaning | Allowed |", "|---|---|---|---|"]
        for name, field in _values(section):
            default = _default(field)
            shown = f"`{default}`" if default else "required" if field.is_required() else "unset"
            cells = (f"`{name}`", shown, _one_line(field.description), _allowed(field))
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines)


def _sections(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    for name, field in model.model_fields.items():
        if section := _own_section(field):
            title = prefix + name + ("" if section is field.annotation else ".NAME")
            if get_origin(field.annotation) is tuple:
                title = f"[{name}]"
            if _values(section) or not section.model_fields:
                yield title, section
            yield from _sections(section, f"{title}.")


def _own_section(field: FieldInfo) -> type[BaseModel] | None:
    section = nested_section(field.annotation)
    is_own = section is field.annotation or get_origin(field.annotation) in (dict, tuple)
    return section if is_own else None


def _values(section: type[BaseModel]) -> list[tuple[str, FieldInfo]]:
    return [item for item in section.model_fields.items() if not _own_section(item[1])]


def _default(field: FieldInfo) -> str | None:
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    return None if value is None else _toml(value)


def _toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"[A-Za-z_]\w*", str(key)) else f'"{key}"' for key in value]
        pairs = [f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False, default=str)


def _allowed(field: FieldInfo) -> str:
    bounds = [
        f"{words} {getattr(rule, name)}"
        for name, words in _BOUNDS.items()
        for rule in field.metadata
        if hasattr(rule, name)
    ]
    return ", ".join(dict.fromkeys([*_choices(field.annotation), *bounds]))


def _choices(annotation: Any) -> list[str]:
    if annotation is dt.date:
        return ["a date, such as 2022-02-03"]
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return [_toml(choice) for choice in arguments]
    if get_origin(annotation) is Annotated:
        arguments = arguments[:1]
    return [choice for inner in arguments for choice in _choices(inner)]


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(_one_line(text), 100, initial_indent="## ", subsequent_indent="## ")


if __name__ == "__main__":
    print(settings_page(), end="")
