"""Fixtures, to import, for tests that load the same small files into many new warehouses.

Making a warehouse and running a suite each cost far more than such a load, and give the same every
time. So each is done once.
"""

import shutil

import pytest

from gregas.expectations.runner import validate
from gregas.tasks.home import Home
from gregas.tasks.warehouse import row_triage
from gregas.tasks.warehouse.writer import open_warehouse

__all__ = ["validated_once", "warehouse"]

_verdicts = {}


@pytest.fixture(autouse=True)
def validated_once(monkeypatch):
    def remembered(table, rows, own):
        key = table, rows.drop("line").write_csv(), repr(own)
        if key not in _verdicts:
            _verdicts[key] = validate(table, rows, own)
        return list(_verdicts[key])

    monkeypatch.setattr(row_triage, "validate", remembered)


@pytest.fixture
def warehouse(home, tmp_path_factory):
    empty = Home.find(tmp_path_factory.getbasetemp() / "empty-home")
    if not empty.writer.exists():
        with open_warehouse(empty):
            pass
    shutil.copytree(empty.warehouse, home.warehouse, dirs_exist_ok=True)
    with open_warehouse(home) as opened:
        yield opened
