"""A fixture, to import, for tests that load the same small files into many new warehouses.

Running a suite costs far more than such a load, and gives the same every time. So it is done once.
"""

import pytest

from gregas.expectations.runner import validate
from gregas.tasks.warehouse import row_triage

__all__ = ["validated_once"]

_verdicts = {}


@pytest.fixture(autouse=True)
def validated_once(monkeypatch):
    def remembered(table, rows, own):
        key = table, rows.drop("line").write_csv(), repr(own)
        if key not in _verdicts:
            _verdicts[key] = validate(table, rows, own)
        return list(_verdicts[key])

    monkeypatch.setattr(row_triage, "validate", remembered)
