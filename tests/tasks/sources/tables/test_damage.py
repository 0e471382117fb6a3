"""A damaged file gives rows that are all accounted for or a refusal, never a traceback."""

import io
import random
import zipfile

import pytest

from gregas.tasks.errors import RefusedFileError
from tests.tasks.sources.layouts.test_us_files import CHAIN, FRED, YAHOO, YFINANCE
from tests.tasks.sources.tables.samples import SAMPLES, as_csv, as_xlsx, frame_of, read
from tests.tasks.sources.tables.test_forms import FORMS

SPLINTERS = [b"", b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"-", b"%", b"e999", b"9" * 30]
WORKBOOK = FORMS["xlsx"](*SAMPLES["options"][1:])


def damaged(data, draw):
    for _ in range(draw.randint(1, 3)):
        place = draw.randrange(len(data) + 1)
        splinter = draw.choice([*SPLINTERS, draw.randbytes(1), data[place : place + 20] * 2])
        lost = draw.choice([0, 1, len(splinter), len(splinter), 8, len(data)])
        data = data[:place] + splinter + data[place + lost :]
    return data


def with_sheet_changed(workbook, change):
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return data.getvalue()


def assert_refused_or_accounted(data):
    try:
        parsed = read(data, "SPX.csv")
    except RefusedFileError:
        return
    rows = sum(frame.height for frame in parsed.frames.values())
    assert rows + sum(parsed.skipped.values()) == parsed.rows_read


@pytest.mark.parametrize(
    "form", ["clean", "brazilian excel", "utf-16 with tabs", "xlsx", "parquet"]
)
def test_damaged_tidy_files(form):
    draw = random.Random(form)
    for sample in SAMPLES.values():
        data = FORMS[form](*sample[1:])
        for _ in range(15):
            assert_refused_or_accounted(damaged(data.encode() if form == "clean" else data, draw))


def test_damaged_us_files_and_sheet_markup():
    draw = random.Random(1)
    for _ in range(30):
        assert_refused_or_accounted(with_sheet_changed(WORKBOOK, lambda xml: damaged(xml, draw)))
        for text in (CHAIN, FRED, YAHOO, YFINANCE):
            assert_refused_or_accounted(damaged(text.encode(), draw))


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_csv_cut_before_its_last_cell_is_refused(kind):
    _, header, _, rows = SAMPLES[kind]
    text = as_csv(header, rows)
    for end in range(text.rindex("\n", 0, -1) + 2, text.rindex(",") + 1):
        with pytest.raises(RefusedFileError, match="cut"):
            read(text[:end])


@pytest.mark.parametrize("last", ["", "3", "32.", "32.0"])
def test_a_cut_last_number_is_told_by_the_rows_above(last):
    with pytest.raises(RefusedFileError, match="cut short: line 62"):
        read("date,ticker,close\n" + "2022-02-03,A,32.07\n" * 60 + f"2022-02-04,A,{last}")


def test_an_open_end_alone_is_a_warning():
    assert "'32.0'" in read("date,ticker,close\n2022-02-03,A,32.0").warnings[0]
    assert "'abc'" in frame_of("date,ticker,close\n2022-02-03,A,abc")["problem"].item()


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_cut_or_oversized_containers_are_refused(form):
    data = FORMS[form](*SAMPLES["options"][1:])
    with pytest.raises(RefusedFileError, match="cut short"):
        read(data[:-40])
    with pytest.raises(RefusedFileError, match="over the limit"):
        read(data, settings={"limits": {"max_unzipped_mb": 1e-4}})


def test_a_far_stray_cell_takes_no_more_memory_than_a_near_one():
    """The whole rectangle, of 17 billion cells, could not be held."""
    data = as_xlsx({"A": [["date", "ticker", "close"], [], ["2022-02-14", "PETR4", 32.07], ["x"]]})
    far = with_sheet_changed(data, lambda xml: xml.replace(b'r="A4"', b'r="XFD1048576"'))
    rows = read(far).frames["prices"].select("line", "close", "problem").rows()
    assert rows == [(3, 32.07, None), (1048576, None, "date has no value")]


def test_stray_cells_that_span_too_much_even_when_closed_up_are_refused(monkeypatch):
    monkeypatch.setattr("gregas.tasks.sources.tables.formats.workbook.MAX_CELLS", 5)
    with pytest.raises(RefusedFileError, match="2 rows and 3 columns span over 5 cells"):
        read(as_xlsx({"A": [["date", "ticker", "close"], ["x"]]}))


@pytest.mark.parametrize(("padding", "blanks"), [(16_381, 1), (0, 50_000)])
def test_padding_changes_no_row_and_no_line(padding, blanks):
    lines = ["date,ticker,close", "2022-02-14,PETR4,1", *[""] * blanks, "2022-02-15,PETR4,2"]
    prices = read("".join(f"{line}{',' * padding}\n" for line in lines)).frames["prices"]
    assert prices.select("line", "close").rows() == [(2, 1), (blanks + 3, 2)]


def test_xml_entities_are_refused():
    declared = b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet'
    with pytest.raises(RefusedFileError, match="entities"):
        read(with_sheet_changed(WORKBOOK, lambda xml: xml.replace(b"<worksheet", declared)))
