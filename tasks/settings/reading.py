"""Reads gregas.toml, and explains what is wrong with it."""

import codecs
import difflib
import reprlib
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings

Place = tuple[str, ...]

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxlist = _SHORT.maxother = 200


def read_settings(home: Home) -> Settings:
    """The settings of the home's gregas.toml, or the defaults when there is none."""
    path = home.settings_file
    given = read_toml(path)
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        causes = dict.fromkeys(_entry(fault, given) + _explain(fault) for fault in error.errors())
        raise GregasError("\n".join(f"{path}: {cause}" for cause in causes)) from error


def read_toml(path: Path) -> dict[str, Any]:
    """As any Windows editor saves it. A file that is not there is an empty one."""
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise GregasError(f"{path}: cannot be read: {error.strerror}") from error
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GregasError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise GregasError(f"{path}: not valid TOML: {error}") from error
    except RecursionError as error:
        raise GregasError(f"{path}: its lists or tables are nested too deeply") from error
    except ValueError as error:  # Python refuses a whole number of thousands of digits.
        raise GregasError(f"{path}: a value cannot be read: {error}") from error


def nested_section(annotation: Any) -> type[BaseModel] | None:
    """The section inside a field's type, such as Layout in dict[str, Layout]."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(nested_section, get_args(annotation))), None)


def _entry(fault: Mapping[str, Any], given: dict[str, Any]) -> str:
    """Which of a repeated section's entries is at fault: by its name, or else by its number."""
    match fault["loc"]:
        case (str(section), int(place), *_) if isinstance(entry := given[section][place], dict):
            return f"{entry['name']!r} in " if "name" in entry else f"number {place + 1} in "
    return ""


def _explain(fault: Mapping[str, Any]) -> str:
    place = tuple(part for part in fault["loc"] if isinstance(part, str) and part != "[key]")
    value = fault["input"]
    if fault["type"] == "extra_forbidden":
        return _unknown_name(place, is_section=isinstance(value, dict))
    if fault["type"] == "missing":
        return f"{_spell(place)} is missing"
    if len(place) == 1 and fault["type"] in ("tuple_type", "model_type") and _is_repeated(place[0]):
        return f"write [[{place[0]}]], in double brackets, above each of its entries"
    if fault["type"] == "model_type":
        return f"{place[-1]} is a section: write [{'.'.join(place)}] with its settings below"
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = cause.replace("a valid tuple", "a list in square brackets")
    if isinstance(value, dict) or (len(place) == 1 and _is_repeated(place[0])):
        return f"[{'.'.join(place)}]: {cause}"
    return f"{_spell(place)} = {_SHORT.repr(value)}: {cause}"


def _is_repeated(section: str) -> bool:
    return get_origin(Settings.model_fields[section].annotation) is tuple


def _unknown_name(place: Place, is_section: bool) -> str:
    name = place[-1].lower().replace("-", "_")
    siblings = list(_section_at(place[:-1]).model_fields)
    elsewhere = [known for known in _places(Settings) if known[:-1] != place[:-1]]
    # The right name in the wrong section is likelier than a near miss in this one.
    hints = [known for known in elsewhere if known[-1] == name and name not in siblings]
    hints = hints or [(*place[:-1], near) for near in difflib.get_close_matches(name, siblings, 1)]
    if not hints:
        near = difflib.get_close_matches(name, [known[-1] for known in elsewhere], 1, 0.75)
        hints = [known for known in elsewhere if known[-1] in near]
    fault = f"unknown section [{'.'.join(place)}]"
    if not is_section:
        fault = f"unknown setting {_spell(place) if len(place) > 1 else place[0]}"
    if hints:
        return f"{fault}; did you mean {' or '.join(map(_spell, hints))}?"
    return f"{fault}; the names allowed here are {', '.join(siblings) or 'none'}"


def _section_at(place: Place) -> type[BaseModel]:
    section: type[BaseModel] = Settings
    is_users_name = False
    for part in place:
        if is_users_name or part not in section.model_fields:
            is_users_name = False
            continue
        annotation = section.model_fields[part].annotation
        section = nested_section(annotation) or section
        is_users_name = get_origin(annotation) is dict
    return section


def _places(section: type[BaseModel], above: Place = ()) -> Iterator[Place]:
    for name, field in section.model_fields.items():
        yield (*above, name)
        inner = nested_section(field.annotation)
        if inner is not None and get_origin(field.annotation) is None:
            yield from _places(inner, (*above, name))


def _spell(place: Place) -> str:
    return f"[{place[0]}]" if len(place) == 1 else f"[{'.'.join(place[:-1])}] {place[-1]}"
