"""Describes the interface of whichever gregas is importable, and checks it against a description.

Each release runs this file as a script, so it uses only what the first release offers.
"""

import argparse
import ast
import contextlib
import importlib
import inspect
import json
import pkgutil
import re
import sys
import tempfile
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import get_args
from unittest import mock

import yaml
from prefect import Flow
from pydantic import BaseModel

from gregas import sql
from gregas.flows import cli
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.stages import catalog
from gregas.tasks.warehouse.published import FORMAT_VERSION
from gregas.tasks.warehouse.writer import open_warehouse

PACKAGES = ("expectations", "flows", "quant", "sql", "tasks")
LAST_FORMAT_PROMISING_EVERY_NAME = 8
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
DOCUMENTED_IMPORT = re.compile(r"from (gregas\.[\w.]+) import (\w+(?:, \w+)*)")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def describe(manual):
    """`names` maps "module:Class.member" to its arguments, or to None if it takes none.

    Whatever the pages in the folder `manual` tell users to import is promised too.
    """
    modules = [module for top in PACKAGES for module in _modules(f"gregas.{top}")]
    promised = list(filter(_is_promised, modules))
    if hasattr(sys.modules["gregas"], "__all__"):  # Up to format 9 it gave no names itself.
        promised.append(sys.modules["gregas"])
    names = {f"{module.__name__}:": None for module in promised}
    paths = [f"{module.__name__}:{name}" for module in promised for name in _public_names(module)]
    for path in (*paths, *_documented(manual)):
        value = _resolve(path)
        names[path] = _arguments(value)
        for member in _members(value):
            names[f"{path}.{member}"] = _arguments(_member(value, member))
    queries = Path(sql.__file__).with_name("queries")
    return {
        "names": names,
        "targets": [module.__name__ for module in modules if _runs(module.__name__)],
        "queries": sorted(
            path.relative_to(queries).with_suffix("").as_posix() for path in queries.rglob("*.sql")
        ),
        "required": _required(),
        "facts": sorted(facts()),
    }


def broken(promised, today):
    """Everything in a description that this code lacks, a line each. `today` is its `facts()`."""
    faults = [f"{fact}: gone" for fact in promised["facts"] if fact not in today]
    for path, arguments in promised["names"].items():
        try:
            value = _resolve(path)
        except (ImportError, AttributeError) as error:
            faults.append(f"{path}: gone ({error})")
            continue
        if arguments is not None:
            faults += [f"{path}: {each}" for each in incompatible(arguments, _arguments(value))]
    faults += [f"python -m {name}: gone" for name in promised["targets"] if not _runs(name)]
    for name in promised["queries"]:
        try:
            sql.query(name)
        except (OSError, LookupError):
            faults.append(f"query {name}: gone")
    required = _required()
    for command, before in promised["required"].items():
        added = [name for name in required.get(command, ()) if name not in before]
        faults += [f"{command} {name}: now required" for name in added]
    return faults


def incompatible(old, new):
    """Why a call that suited the `old` arguments may not suit the `new`."""
    if new is None:
        yield "no longer callable"
        return
    now = {name: (place, kind, optional) for place, (name, kind, optional) in enumerate(new)}
    for place, (name, kind, optional) in enumerate(old):
        if kind in VARIADIC:
            if kind not in [each[1] for each in new]:
                yield f"argument *{name} is gone"
        elif name not in now:
            yield f"argument {name} is gone"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"argument {name} became {now[name][1]}"
        elif kind in POSITIONAL and now[name][0] != place:
            yield f"argument {name} moved"
        elif optional and not now[name][2]:
            yield f"argument {name} lost its default"
    known = [each[0] for each in old]
    for name, kind, optional in new:
        if name not in known and kind not in VARIADIC and not optional:
            yield f"new argument {name} is required"


def facts():
    """What users name outside Python: commands, settings, stages, flows, tables and columns."""
    stages = (f"stage {name}" for name in catalog.stages())
    return {*_command_facts(), *_setting_facts(Settings), *stages, *_flow_facts(), *_table_facts()}


def _modules(name):
    module = importlib.import_module(name)
    yield module
    for each in pkgutil.iter_modules(getattr(module, "__path__", ())):
        if not each.name.startswith("_"):  # importing a `__main__` would run it
            yield from _modules(f"{name}.{each.name}")


def _is_promised(module):
    """After format 8, a package with `__all__` promises only the modules that it lists there."""
    if FORMAT_VERSION <= LAST_FORMAT_PROMISING_EVERY_NAME or hasattr(module, "__all__"):
        return True
    name = module.__name__.rpartition(".")[2]
    return name in getattr(sys.modules[module.__package__], "__all__", [name])


def _documented(manual):
    for page in sorted(manual.rglob("*.md")):
        for module, names in DOCUMENTED_IMPORT.findall(page.read_text(encoding="utf-8")):
            yield from (f"{module}:{name}" for name in names.split(", "))


def _public_names(module):
    listed = list(getattr(module, "__all__", ()))
    if FORMAT_VERSION > LAST_FORMAT_PROMISING_EVERY_NAME and hasattr(module, "__all__"):
        return listed
    own_modules = f"{module.__name__}."  # what a package takes from these, it re-exports
    for node in ast.parse(Path(module.__file__).read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            listed.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            parts = (part for target in targets for part in ast.walk(target))
            names = (part for part in parts if isinstance(part, ast.Name))
            listed += [name.id for name in names if isinstance(name.ctx, ast.Store)]
        elif isinstance(node, ast.ImportFrom) and f"{node.module}".startswith(own_modules):
            listed += [alias.asname or alias.name for alias in node.names]
    return [name for name in dict.fromkeys(listed) if not name.startswith("_")]


def _members(value):
    if not (inspect.isclass(value) and value.__module__.startswith("gregas.")):
        return []
    ours = [base for base in value.__mro__ if base.__module__.startswith("gregas.")]
    found = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in found - {"model_config"} if not name.startswith("_"))


def _member(owner, name):
    """A field with no default is no attribute of its class, only an annotation."""
    if inspect.isclass(owner) and any(name in inspect.get_annotations(c) for c in owner.__mro__):
        return None
    return getattr(owner, name)


def _resolve(path):
    module, _, names = path.partition(":")
    value = __import__(module, fromlist=[names.partition(".")[0] or "__name__"])
    for name in filter(None, names.split(".")):
        value = _member(value, name)
    return value


def _arguments(value):
    """[name, kind, has a default] for each argument; None for what is not a function or class."""
    if not callable(value) or hasattr(value, "__origin__"):  # a type alias is callable too
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[each.name, each.kind.name, each.default is not each.empty] for each in parameters]


def _has_main(file):
    return '__name__ == "__main__"' in Path(file).read_text(encoding="utf-8")


def _runs(name):
    """Finds the code as `python -m` does, and then the file that an old path stands for."""
    try:
        spec = find_spec(name)
        if spec and spec.submodule_search_locations:
            return find_spec(f"{name}.__main__") is not None
        return bool(spec and spec.loader.get_code(spec.name)) and _has_main(
            importlib.import_module(name).__file__
        )
    except ImportError:
        return False


def _parsers():
    """The parser of each command, caught as `main` is about to use it."""
    patch = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with patch as parse_args, contextlib.suppress(SystemExit):
        cli.main(["--help"])
    top = parse_args.call_args.args[0]
    (commands,) = (each for each in top._actions if each.nargs == argparse.PARSER)
    return {"gregas": top} | {f"gregas {name}": each for name, each in commands.choices.items()}


def _options(parser):
    """Each flag, and each positional argument by its place, with its action."""
    actions = [each for each in parser._actions if each.nargs != argparse.PARSER]
    yield from ((flag, each) for each in actions for flag in each.option_strings)
    positional = (each for each in actions if not each.option_strings)
    yield from ((f"argument {place}", each) for place, each in enumerate(positional, 1))


def _required():
    return {
        command: [name for name, action in _options(parser) if action.required]
        for command, parser in _parsers().items()
    }


def _command_facts():
    for command, parser in _parsers().items():
        yield f"command {command}"
        for name, action in _options(parser):
            if action.nargs in (0, "?", "*"):
                yield f"flag {command} {name}"
            if action.nargs != 0:
                yield f"flag {command} {name} VALUE"
            if action.nargs in ("*", "+"):
                yield f"flag {command} {name} VALUE..."
            yield from (f"flag {command} {name} {choice}" for choice in action.choices or ())


def _setting_facts(annotation, prefix=""):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{prefix}{field.alias or name}"
            yield f"setting {key}"
            yield from _setting_facts(field.annotation, f"{key}.")
    elif isinstance(annotation, str):  # one choice of a Literal
        yield f"setting {prefix[:-1]} = {annotation}"
    else:
        for inner in get_args(annotation):
            yield from _setting_facts(inner, prefix)


def _flow_facts():
    for flow in vars(importlib.import_module("gregas.flows.pipeline")).values():
        if isinstance(flow, Flow):
            yield f"flow {flow.name}"
            yield from (f"flow {flow.name} {name}" for name in flow.parameters.properties)
    text = files("gregas.flows").joinpath("prefect.yaml").read_text(encoding="utf-8")
    for deployment in yaml.safe_load(text)["deployments"]:
        flow = pkgutil.resolve_name(deployment["entrypoint"])
        yield f"deployment {flow.name}/{deployment['name']}"


def _table_facts():
    with tempfile.TemporaryDirectory() as folder, open_warehouse(Home.find(folder)) as warehouse:
        columns = warehouse.connection.sql(
            "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal "
            "AND schema_name = 'main' AND database_name = current_database()"
        ).fetchall()
    for table, column, kind in columns:
        yield f"table {table}"
        if kind.startswith("ENUM"):  # it may gain values
            values = re.findall(r"'[^']*'", kind)
            yield from (f"value {table}.{column} {value}" for value in values)
            kind = "ENUM"
        yield f"column {table}.{column} {kind}"


if __name__ == "__main__":
    description = describe(manual=Path(sys.argv[2]))
    Path(sys.argv[1], "interface.json").write_text(json.dumps(description, indent=1))
