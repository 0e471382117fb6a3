"""Keeps the demo's synthetic market and real data in separate homes."""

from collections.abc import Iterable
from pathlib import Path

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import execute

_NOTICE = """\
This folder holds the synthetic market of `gregas demo`. None of its prices is real.
While this file is here, gregas downloads nothing and loads only the files in synthetic/.
"""


def synthetic_folder(home: Home) -> Path:
    return home.root / "synthetic"


def is_demo(home: Home) -> bool:
    return _marker(home).exists()


def claim_for_demo(warehouse: Warehouse) -> None:
    home = warehouse.home
    if is_demo(home):
        return
    loaded = execute(warehouse.connection, "SELECT count(*) FROM loads WHERE outcome = 'loaded'")
    waiting = (path for folder in (home.inbox, home.raw) for path in folder.rglob("*"))
    if loaded.item() or any(path.is_file() for path in waiting):
        raise GregasError(
            f"{home.root} holds data of its own, and the demo's synthetic market must not mix "
            "with it. Give the demo another folder: gregas demo --home gregas-demo"
        )
    _marker(home).write_text(_NOTICE, encoding="utf-8")


def refuse_foreign_files(home: Home, files: Iterable[Path]) -> None:
    if is_demo(home) and not all(file.is_relative_to(synthetic_folder(home)) for file in files):
        raise GregasError(
            f"{home.root} holds the demo's synthetic market, and real data must not mix with it. "
            "Name another folder with --home or GREGAS_HOME. To try a file of your own against "
            f"the demo, copy it to {synthetic_folder(home)} and load it from there."
        )


def _marker(home: Home) -> Path:
    return home.root / "SYNTHETIC.txt"
