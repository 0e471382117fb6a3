"""What is behind a date's figures: the versions, the settings and the input files."""

from importlib.metadata import version
from typing import Any

from gregas import sql
from gregas.tasks.api.views.as_of import AsOf
from gregas.tasks.settings import Settings

_PACKAGES = ("gregas", "duckdb", "polars", "numpy", "scipy", "numba", "arch")
# They shape no figure, and their addresses may hold passwords.
_UNRECORDED_SECTIONS = {"download", "flows"}


def record_of(as_of: AsOf, settings: Settings, format_version: int) -> dict[str, Any]:
    last_load = as_of.rows("SELECT max(load_id) FROM loads WHERE outcome = 'loaded'").item()
    return {
        "date": as_of.date,
        "is_synthetic": as_of.is_synthetic,
        "stale_stages": as_of.stale["stage"].unique().sort().to_list(),
        "versions": {name: version(name) for name in _PACKAGES} | {"format": format_version},
        "last_load_id": last_load,
        "settings": settings.model_dump(mode="json", exclude=_UNRECORDED_SECTIONS),
        "inputs": as_of.rows(sql.query("workbook/inputs")).to_dicts(),
    }
