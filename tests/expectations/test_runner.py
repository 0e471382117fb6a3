"""The suites of inputs, against the same rules written out plainly."""

import datetime as dt
import random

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
    stored = library.context().validation_results_store.list_keys()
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
    assert library.context().validation_results_store.list_keys() == stored


def test_every_input_has_a_named_suite_that_judges_values_and_not_verdicts():
    for table, schema in SCHEMAS.items():
        empty = schema.to_frame().with_columns(market=pl.lit("b3"))
        for check in SUITES[table]:
            assert pl.Boolean not in empty.select(**check.columns).dtypes, (table, check.name)
    suite = runner.expectation_suite("prices")
    assert [each.meta["check"] for each in suite.expectations] == [
        check.name for check in SUITES["prices"]
    ]
    assert library.context().suites.get("prices").name == suite.name == "prices"


def test_the_released_checkpoint_warns_and_finds_what_the_runner_finds():
    from gregas.expectations.overhead import add_checkpoint

    checks = SUITES["option_quotes"]
    frame = runner._for_pandas(random_quotes(600).select(**runner._columns(checks)), checks)
    expectations = [runner.expectation_of(check) for check in checks]
    suite = library.great_expectations().ExpectationSuite("released", expectations)
    with pytest.warns(DeprecationWarning, match="run_suite"):
        checkpoint = add_checkpoint(suite, runner._batch_definition())
    ran = checkpoint.run({"dataframe": frame}, expectation_parameters=runner.suite_parameters())
    (result,) = ran.run_results.values()

    def verdicts(outcomes):
        return {
            each.expectation_config.meta["check"]: (each.success, repr(each.result))
            for each in outcomes
        }

    expected = verdicts(result.results)
    assert {success for success, _ in expected.values()} == {True, False}
    assert verdicts(runner._run(runner.expectation_suite("option_quotes"), frame)) == expected
