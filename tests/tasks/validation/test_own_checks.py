import datetime as dt
import re
from pathlib import Path

import polars as pl
import pytest

from gregas.tasks.errors import GregasError
from gregas.tasks.validation.own_checks import read_entries, refuse_faulty_file
from tests.support.warehouses import query, store

MANUAL = Path(__file__).resolve().parents[3] / "docs" / "validation.md"
DAYS = [dt.date(2022, 3, day) for day in (7, 8, 9)]
PRICES = pl.DataFrame(
    {"date": DAYS, "ticker": ["PETR4", "PETR4", "IBOV"], "close": [3e1, 3e3, 1e5]}
)
BETWEEN = 'expectation = "ExpectColumnValuesToBeBetween"\n'
OWN = "FROM validations WHERE check_name LIKE 'own_%' ORDER BY check_name"


def expect(warehouse, text, encoding="utf-8"):
    warehouse.home.expectations_file.write_text(text, encoding=encoding)


def test_the_manuals_file_quarantines_by_its_condition(warehouse):
    expect(warehouse, re.search(r"(?s)```toml\n(.*?)```", MANUAL.read_text("utf-8"))[1], "utf-16")
    refuse_faulty_file(warehouse)
    assert store(warehouse, prices=PRICES).rows_stored == 2
    assert query(warehouse, "SELECT line, reason FROM quarantine").rows() == [
        (3, "PETR4's close is not between 5 and 200")
    ]


def test_conditions_take_dates_and_may_choose_no_row(warehouse):
    entry = f'[[prices]]\n{BETWEEN}column = "close"\nmax_value = 1\nwhere = '
    conditions = ["date >= '2022-03-08' AND ticker LIKE 'PE%'", "ticker IN ('VALE3')"]
    expect(warehouse, "".join(f'{entry}"{each}"\n' for each in conditions))
    store(warehouse, prices=PRICES)
    assert query(warehouse, f"SELECT success, rows_checked, rows_failed {OWN}").rows() == [
        (False, 1, 1),
        (True, 0, 0),
    ]


def test_a_warning_stores_the_rows_and_an_edit_applies_to_the_next_file(warehouse):
    expect(
        warehouse,
        f'[[prices]]\n{BETWEEN}column = "date"\nmin_value = 2022-03-08\n'
        '[[prices]]\nexpectation = "expect_table_row_count_to_be_between"\nmin_value = 10\n'
        f'[[prices]]\n{BETWEEN}column = "close"\nmax_value = 5e3\nmostly = 0.6\n'
        f'[[prices]]\n{BETWEEN}column = "ticker"\nmin_value = 0\n',
    )
    assert store(warehouse, prices=PRICES).rows_stored == 3
    dated, counted, mostly, crashed = query(
        warehouse, f"SELECT severity, success, rows_failed, detail {OWN}"
    ).rows()
    assert dated == ("warning", False, 1, "it fails your expectation own_1")
    assert counted == ("warning", False, 0, "it fails your expectation own_2 (observed: 3)")
    assert mostly == ("warning", True, 0, None)
    assert crashed[1:3] == (False, 0)
    assert crashed[3].startswith("own_4 could not be checked: ")

    expect(warehouse, f'[[prices]]\n{BETWEEN}column = "close"\nmax_value = 50\n')
    load_id = store(warehouse, prices=PRICES).load_id
    assert query(warehouse, OWN).filter(load_id=load_id)["rows_failed"].to_list() == [2]


def test_rows_stay_out_when_the_expectation_that_guards_them_crashes(warehouse):
    expect(
        warehouse, f'[[prices]]\n{BETWEEN}column = "ticker"\nmin_value = 0\nseverity = "quarantine"'
    )
    with pytest.raises(GregasError, match=r"expectations.toml: \[\[prices\]\]: own_1 could not"):
        store(warehouse, prices=PRICES)
    assert query(warehouse, "FROM loads").is_empty()  # so that the file loads once it is mended


def test_a_book_never_loses_one_leg_to_an_expectation(warehouse):
    limit = 'column = "quantity"\nmin_value = 0\nseverity = "quarantine"\nreason = "no shorts"'
    expect(warehouse, f"[[positions]]\n{BETWEEN}{limit}")
    book = pl.DataFrame({"portfolio": "a", "ticker": ["PETR4", "VALE3"], "quantity": [1.0, -1.0]})
    assert "line 3: no shorts" in store(warehouse, positions=book).message
    assert query(warehouse, "FROM positions").is_empty()


def test_a_faulty_file_is_told_by_place_and_cause(warehouse):
    close = f'[[prices]]\n{BETWEEN}column = "close"\n'
    mean = 'expectation = "ExpectColumnMeanToBeBetween"\nmin_value = 0\n'
    faults = {
        "[[prices": "not valid TOML",
        "[[price]]": "unknown table 'price'. Nearest: prices",
        "[prices]": "start each expectation of prices with [[prices]]",
        "[[prices]]": "[[prices]] number 1: it needs a line such as expectation",
        '[[prices]]\nexpectation = "ExpectColumnValuesBetween"': "Nearest: ExpectColumnValuesToBeB",
        f'[[prices]]\n{BETWEEN}column = "clsoe"': "unknown column 'clsoe'. Nearest: close",
        close: "min_value and max_value cannot both be None",
        f"{close}min_value = 0\n{close}min_value = 0\nmaximum = 1": "number 2: maximum: extra",
        f'{close}min_value = 0\nwhere = "tiker = 1"': "where = 'tiker = 1': unable to find",
        f'{close}min_value = 0\nwhere = "ticker = ="': "where = 'ticker = =': ",
        f'{close}min_value = 0\nseverity = "stop"': "severity is 'stop'",
        f'{close}min_value = 0\nname = "unique"': "another check of prices is named unique",
        f'[[prices]]\n{mean}column = "close"\nseverity = "quarantine"': "cannot quarantine rows",
        f'[[garch_vols]]\n{mean}column = "vol"': "cannot check results",
        f'[[garch_vols]]\n{mean}column = "vol"\nseverity = "quarantine"': "never quarantined",
    }
    for text, cause in faults.items():
        expect(warehouse, text)
        with pytest.raises(GregasError, match=rf"expectations\.toml: .*{re.escape(cause)}"):
            refuse_faulty_file(warehouse)


def test_no_file_is_no_fault(home):
    assert read_entries(home) == {}
