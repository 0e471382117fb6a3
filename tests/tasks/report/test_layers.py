"""Each page asks the client for every figure. Import-linter cannot see SQL in a string."""

import ast
import re
from importlib.resources import files

import pytest

from gregas.tasks.report.sections import chain
from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home

SQL = re.compile(r"\b(SELECT|FROM|WHERE)\b")


@pytest.mark.parametrize(("package", "least_files"), [("report", 20), ("explorer", 15)])
def test_the_pages_hold_no_query(package, least_files):
    paths = sorted(files(f"gregas.tasks.{package}").rglob("*.py"))
    queries = [
        f"{path.name}:{node.lineno}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_bytes()))
        if (isinstance(node, ast.Constant) and SQL.search(str(node.value)))
        or (isinstance(node, ast.Attribute) and node.attr in ("ask", "sql", "query"))
    ]
    assert len(paths) > least_files
    assert queries == []


def test_a_released_scope_still_reads_a_connection_and_warns(tmp_path_factory):
    with pytest.warns(DeprecationWarning, match="chain.expiries is deprecated"):
        from gregas.tasks.report.chain import expiries
    with pytest.warns(DeprecationWarning, match="choose_scope is deprecated"):
        from gregas.tasks.report.scope import choose_scope

    with connect(synthetic_home(tmp_path_factory)) as connection:
        scope = choose_scope(connection, None, None)
        listed = expiries(scope, scope.underlyings[0])
        assert scope.connection is connection
        assert scope.rows("SELECT $date AS date").item() == scope.date < listed["expiry"].min()
        assert chain.section(scope).blocks[0].text == scope.underlyings[0]
