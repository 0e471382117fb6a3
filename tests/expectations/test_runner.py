"""The suites of inputs, against the same rules written out plainly."""

import datetime as dt
import random
import subprocess
import sys

import polars as pl
import pytest

from gregas.expectations import library, runner
from gregas.expectations.suites import SUITES
from gregas.quant.markets import MARKETS
from gregas.tasks.sources.records import SCHEMAS, conform

CARNIVAL, JULY_FOURTH, SESSION = dt.date(2022, 3, 1), dt.date(2022, 7, 4), dt.date(2022, 3, 7)
EXTREMES = [None, dt.date.min, dt.date.max, dt.date(1949, 12, 30)]
NUMBERS = [None, -1.0, 0.0, float("nan"), float("inf"), 1.0, 2.0, 3.0]


def random_quotes(count):
    choose = random.Random(1).choice
    choices = {
        "date": [CARNIVAL, JULY_FOURTH, SESSION, SESSION, *EXTREMES],
        "expiry": [SESSION, dt.date(2022, 8, 19), dt.date(2100, 12, 31), *EXTREMES],
        "ticker": [None, *(f"A{number}" for number in range(20))],
        "type": ["call", "put", "CALL", None],
        "close": NUMBERS,
        "bid": NUMBERS,
        "trades": [None, -1, 0, 5],
        "market": ["b3", "us"],
    }
    rows = pl.DataFrame({name: [choose(it) for _ in range(count)] for name, it in choices.items()})
    return conform("option_quotes", rows).with_columns(rows["market"])


@pytest.mark.parametrize("rows_per_pass", [10**6, 400], ids=["whole", "in passes"])
def test_each_check_fails_exactly_the_rows_that_break_its_rule(monkeypatch, rows_per_pass):
    monkeypatch.setattr(runner, "_ROWS_PER_PASS", rows_per_pass)
    quotes = random_quotes(600)
    keys = quotes.select("date", "ticker", "expiry").rows()
    early, late = dt.date(1950, 1, 1), dt.date(2100, 12, 31)

    def is_closed(row):
        return row["date"] and not MARKETS[row["market"]].is_session([row["date"]])[0]

    rules = {
        "date_present": lambda row: row["date"] is None,
        "date_plausible": lambda row: row["date"] in EXTREMES[1:],
        "session": is_closed,
        "expiry_plausible": lambda row: row["expiry"] and not early <= row["expiry"] <= late,
        "not_expired": lambda row: row["date"] and row["expiry"] and row["expiry"] < row["date"],
        "type_known": lambda row: row["type"] == "CALL",
        "close_positive": lambda row: row["close"] not in (None, 1, 2, 3),
        "bid_not_negative": lambda row: row["bid"] not in (None, 0, 1, 2, 3),
        "trades_not_negative": lambda row: row["trades"] == -1,
        "priced": lambda row: row["close"] is None and row["bid"] is None,
        "unique": lambda row: keys.count((row["date"], row["ticker"], row["expiry"])) > 1,
    }
    found = {each.name: each for each in runner.validate("option_quotes", quotes)}
    for name, breaks in rules.items():
        expected = [place for place, row in enumerate(quotes.to_dicts()) if breaks(row)]
        assert expected, name
        assert sorted(found[name].failed_rows) == expected, name
        assert found[name].rows_checked == quotes.height
    assert found["style_known"].success
    assert library.context().validation_results_store.list_keys() == []


def test_every_input_has_a_named_suite_that_judges_values_and_not_verdicts():
    for table, schema in SCHEMAS.items():
        empty = schema.to_frame().with_columns(market=pl.lit("b3"))
        for check in SUITES[table]:
            assert pl.Boolean not in empty.select(**check.columns).dtypes, (table, check.name)
    suite = runner.expectation_suite("prices")
    assert [each.meta["check"] for each in suite.expectations] == [
        check.name for check in SUITES["prices"]
    ]
    (definition,) = library.context().checkpoints.get("prices").validation_definitions
    assert definition.suite.name == suite.name == "prices"


# The library keeps its own references, so it still works, as one with other internals would.
LATER_RELEASE = """
del gx.core.freshness_diagnostics, gx.core.id_dict
gx.expectations.Expectation = object
"""


@pytest.mark.parametrize("change", ["", LATER_RELEASE], ids=["as it is", "with other internals"])
def test_the_library_left_alone_finds_the_same(tmp_path, change):
    frame = runner._for_pandas(
        random_quotes(600).select(**runner._columns(SUITES["option_quotes"])),
        SUITES["option_quotes"],
    )
    frame.to_pickle(tmp_path / "rows")
    script = """
import sys, pandas
from gregas.expectations import runner

def outcomes(checkpoint):
    found = runner._run(checkpoint, pandas.read_pickle(sys.argv[1]))
    return {it.expectation_config.meta["check"]: (it.success, repr(it.result)) for it in found}

gx, known, checks = runner.great_expectations(), runner.context(), runner.SUITES["option_quotes"]
suite = known.suites.add(gx.ExpectationSuite("plain", list(map(runner.expectation_of, checks))))
definition = gx.ValidationDefinition(name="plain", data=runner._batch_definition(), suite=suite)
definitions = [known.validation_definitions.add(definition)]
plain = gx.Checkpoint(name="plain", validation_definitions=definitions, result_format="BASIC")
expected = outcomes(known.checkpoints.add(plain))
assert {success for success, _ in expected.values()} == {True, False}
exec(sys.argv[2])
assert outcomes(runner._checkpoint("option_quotes", checks)) == expected
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "rows", change], check=True)


def test_what_the_library_was_spared_importing_still_works_when_it_is_needed():
    script = """
import sys
from gregas.expectations.library import great_expectations
divergence = great_expectations().expectations.core.expect_column_kl_divergence_to_be_less_than
assert not {"altair", "scipy.stats"} & set(sys.modules)
assert divergence.stats.entropy([1, 0]) == 0
from scipy import stats
assert stats.__file__
"""
    subprocess.run([sys.executable, "-c", script], check=True)
