"""The list of VaR methods agrees with the warehouse, the forecasts and the report."""

import duckdb
import pytest

from gregas.quant.var import methods
from gregas.quant.var.forecasts import FORECASTERS
from gregas.tasks._released_functions import variant_columns
from gregas.tasks.report import wording
from gregas.tasks.warehouse.schema import migrate
from gregas.tasks.warehouse.statements import columns_of
from gregas.tasks.warehouse.var_view import FAMILY_TABLES, option_var_view


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect() as connection:
        migrate(connection)
        yield connection


@pytest.mark.parametrize(("family", "table"), FAMILY_TABLES.items())
def test_a_wide_table_has_the_listed_variants_and_no_other(connection, family, table):
    listed = [variant.column for variant in methods.variants(family)]
    assert sorted(variant_columns(connection, table)) == sorted(listed)


def test_every_model_has_a_status_and_a_forecaster(connection):
    columns = columns_of(connection, FAMILY_TABLES["model"])
    statuses = {methods.status_column(*pair) for pair in methods.method_sources("model")}
    assert {name for name in columns if name.endswith("__status")} == statuses
    assert set(FORECASTERS) == {method.name for method in methods.methods_of("model")}


def test_a_method_without_columns_asks_for_its_migration(connection, monkeypatch):
    new = methods.Method("new", "model", ("implied",), "New", 7)
    monkeypatch.setattr(methods, "VAR_METHODS", (*methods.VAR_METHODS, new))
    with pytest.raises(LookupError, match="migration that adds new__implied__long, new__impl"):
        option_var_view(connection)


def test_the_report_leads_with_the_recommended_method():
    assert next(iter(wording.METHODS)) == methods.RECOMMENDED.name
    assert len({method.report_order for method in methods.VAR_METHODS}) == len(wording.METHODS)
