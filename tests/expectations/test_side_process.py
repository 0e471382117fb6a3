"""Validation finds the same in the second process, and survives its loss."""

from dataclasses import replace

import polars as pl
import pytest

from gregas.expectations import runner, side_process
from gregas.expectations.checks import between
from gregas.tasks.validation import data_docs
from tests.expectations.test_runner import random_quotes


@pytest.fixture(autouse=True)
def _always_started(monkeypatch):
    monkeypatch.setattr(side_process, "_is_worthwhile", lambda: True)


def verdicts(results):
    return [(each.name, each.failed_rows, each.detail, repr(each.observed)) for each in results]


def test_the_other_process_finds_the_same_and_its_errors_are_raised_here(home, monkeypatch):
    quotes = random_quotes(300)
    expected = runner.validate("option_quotes", quotes)
    assert any(each.failed_rows for each in expected)
    data_docs.keep(home, "quotes", expected)
    broken = replace(between("odd", "", pl.col("close"), 0, 1), expectation="NoSuchExpectation")
    with side_process.running():
        with monkeypatch.context() as here:
            here.setattr(runner, "_judge", None)
            here.setattr(data_docs, "_page", None)
            assert verdicts(runner.validate("option_quotes", quotes)) == verdicts(expected)
            assert data_docs.draw(home).exists()
        with pytest.raises(AttributeError, match="NoSuchExpectation"):
            runner.run_suite("broken", [broken], quotes)
        assert verdicts(runner.validate("option_quotes", quotes)) == verdicts(expected)


def test_the_other_process_ends_with_the_block():
    with side_process.running():
        process = side_process._process.get()
        assert process.poll() is None
    assert process.poll() is not None
