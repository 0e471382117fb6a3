"""The Portuguese catalog against the code, and against everything that the tables can say."""

import ast
import datetime as dt
import re
from importlib.resources import files

import pytest

from gregas.expectations import results
from gregas.expectations.suites import SUITES
from gregas.quant.portfolio.caveats import MEANINGS
from gregas.tasks.errors import GregasError
from gregas.tasks.report.parts import language, wording
from gregas.tasks.report.parts.language import tr, written_in

PACKAGE = files("gregas.tasks.report")
# The stored columns whose words the report shows.
SHOWN = {
    "option_analytics": ["quote_status", "iv_status", "var_status"],
    "option_marks": ["status"],
    "vol_surfaces": ["status"],
    "garch_fits": ["status"],
    "esscher_prices": ["status"],
    "portfolio_positions": ["mark_source", "caveats"],
    "portfolio_var": ["caveats"],
    "study_verdicts": ["verdict", "reason"],
}


@pytest.fixture
def portuguese():
    with written_in("pt"):
        yield language.catalog()


def literals(*functions, place=0):
    """The constant texts that the report's code passes to these functions."""
    trees = [ast.parse(each.read_bytes()) for each in PACKAGE.rglob("*.py")]
    return {
        node.args[place].value
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in functions
        if len(node.args) > place and isinstance(node.args[place], ast.Constant)
    }


def texts():
    template = PACKAGE.joinpath("page.html").read_text(encoding="utf-8")
    in_template = {text for _, text in re.findall(r"""\btr\((["'])(.+?)\1""", template)}
    labels = {*wording.METHODS.values(), *wording.VOL_SOURCES.values()}
    return literals("tr", "phrase") | in_template | labels


def test_the_catalog_has_every_text_and_no_other(portuguese):
    assert set(portuguese["texts"]) == texts()
    assert set(portuguese["nouns"]) == literals("plural", place=1)
    assert set(portuguese["caveats"]) == set(MEANINGS)


def test_a_translation_keeps_fields_commands_and_signs(portuguese):
    kept = re.compile(r"\{\w+\}|`[^`]+`|[▲▽■●✖]")
    for english, translation in portuguese["texts"].items():
        assert sorted(kept.findall(english)) == sorted(kept.findall(translation)), english


def test_no_block_takes_a_bare_text():
    assert not literals("Column", "Note", "Heading", "Tile", "warning", "table", "_listing")


def test_every_stored_word_is_translated(portuguese, warehouse):
    columns = warehouse.connection.sql(
        "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal"
    ).fetchall()
    names = {name for table, column, _ in columns for name in (table, column)}
    comments = [text for table, column, text in columns if column in SHOWN.get(table, ())]
    assert len(comments) == sum(map(len, SHOWN.values()))
    described = set(re.findall(r"\b[a-z]+(?:_[a-z]+)+\b", " ".join(comments))) - names
    assert (described | set(MEANINGS)) - set(portuguese["codes"]) == set()


def test_the_reasons_of_the_checks_are_translated(portuguese):
    suites = [*SUITES.values(), results.option_var("model"), results.PORTFOLIO_VAR]
    suites += [results.OPTION_MARKS, results.ROW_COUNTS, results.MARKET_DAYS]
    reasons = {check.reason for suite in suites for check in suite}
    assert [reason for reason in sorted(reasons) if language.finding(reason) is None] == []
    assert wording.recorded("VaR is negative: PETRA1, PETRA2").text == (
        "o VaR tem valor negativo: `PETRA1, PETRA2`"
    )
    assert wording.recorded("disk full")[:2] == ("disk full", "original")


def test_brazilian_numbers_and_dates(portuguese):
    assert wording.cents(-1234567.891) == "−1.234.567,89"
    assert wording.percent(1, "+")(0.0123) == "+1,2%"
    assert wording.level(0.975) == "97,5%"
    assert wording.p_value(0.0002) == "<0,001"
    assert wording.plural(1200, "session") == "1.200 pregões"
    assert tr("No quotes on {date}.", date=dt.date(2022, 2, 3)) == "Sem cotações em 03/02/2022."
    assert tr("{name} (partial)", name="1,000.5 {x} Value") == "1,000.5 {x} Value (parcial)"


def test_the_language_does_not_outlast_its_report():
    with pytest.raises(ZeroDivisionError), written_in("pt"):
        wording.cents(1 / 0)
    assert wording.cents(1234.5) == "1,234.50"
    with pytest.raises(GregasError, match=r"no language 'fr'\. Try en or pt"), written_in("fr"):
        pass
