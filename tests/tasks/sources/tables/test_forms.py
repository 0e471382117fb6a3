"""Every kind, in every form that people save, gives the rows of the clean file."""

import csv

import polars as pl
import pytest

from tests.tasks.sources.tables.samples import (
    SAMPLES,
    as_brazilian,
    as_csv,
    as_parquet,
    as_text,
    as_xlsx,
    read,
)

TITLE = [["Relatório de risco, fevereiro"], []]


def dated(pattern):
    return lambda h, p, r: as_csv(h, r, lambda value: as_text(value, pattern))


def brazilian_excel(header, rows):
    return as_csv(header, rows, as_brazilian, TITLE, delimiter=";", lineterminator="\r\n")


# Each takes the English header, the Portuguese header and the rows.
FORMS = {
    "clean": lambda h, p, r: as_csv(h, r),
    "brazilian excel": lambda h, p, r: brazilian_excel(p, r).encode("cp1252"),
    "brazilian, quoted with commas": lambda h, p, r: as_csv(p, r, as_brazilian),
    "american thousands": lambda h, p, r: as_csv(h, r, lambda v: as_text(v, "%m/%d/%Y", "{:,}")),
    "spaced thousands": lambda h, p, r: as_csv(
        h, r, lambda v: as_text(v, numbers="{:,}", marks="\xa0,"), delimiter=";"
    ),
    "byte-order mark": lambda h, p, r: as_csv(p, r).encode("utf-8-sig"),
    "utf-16 with tabs": lambda h, p, r: as_csv(p, r, delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": lambda h, p, r: as_csv(p, r).encode("utf-16-be"),
    "upper-case header": lambda h, p, r: as_csv(p.upper(), r),
    "lower-case codes": lambda h, p, r: as_csv(h, r).replace("ABCD", "abcd").replace("put", "PUT"),
    "stray spaces": lambda h, p, r: as_csv(
        h.replace(",", " , "), r, lambda v: f" {as_text(v)}\xa0"
    ),
    "all quoted": lambda h, p, r: as_csv(h, r, quoting=csv.QUOTE_ALL),
    "empty rows": lambda h, p, r: as_csv(h, [(), r[0], (), [None] * len(r[0]), r[1], ()]),
    "trailing separators": lambda h, p, r: as_csv(h, [(*row, None) for row in r]),
    "old mac line ends": lambda h, p, r: as_csv(h, r, lineterminator="\r"),
    "no final line end": lambda h, p, r: as_csv(h, r).rstrip("\n"),
    "separator hint": lambda h, p, r: "sep=|\n" + as_csv(h, r, delimiter="|"),
    "joined files": lambda h, p, r: as_csv(h, r[:1]) + "\ufeff" + as_csv(h, r[1:]),
    "reversed, with a note": lambda h, p, r: as_csv(
        ",".join(["obs", *h.split(",")[::-1]]), [('a "b"\nc', *row[::-1]) for row in r]
    ),
    "two-digit years": dated("%d/%m/%y"),
    "compact dates": dated("%Y%m%d"),
    "timestamps": dated("%Y-%m-%dT18:00:00-03:00"),
    "month names": dated("%b %d, %Y"),
    "xlsx": lambda h, p, r: as_xlsx({"A": [h.split(","), *r]}),
    "xlsx with a title": lambda h, p, r: as_xlsx(
        {"Notas": [["Leia-me"]], "B": [*TITLE, p.split(","), r[0], (), r[1]]}, corner=(2, 1)
    ),
    "xlsx of text": lambda h, p, r: as_xlsx(
        {"A": [p.split(","), *([as_brazilian(v) for v in row] for row in r)]}
    ),
    "parquet": lambda h, p, r: as_parquet(h, r),
    "parquet from pandas": lambda h, p, r: as_parquet(
        p,
        r,
        pl.col(pl.Date).cast(pl.Datetime("ns")),
        pl.col(pl.String).cast(pl.Categorical),
        pl.col(pl.Int64, pl.Float64).cast(pl.Float64).fill_null(float("nan")),
    ),
    "parquet of text": lambda h, p, r: as_parquet(h, r, pl.all().cast(pl.String)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_form_gives_the_clean_rows(kind, form):
    table, english, portuguese, rows = SAMPLES[kind]
    parsed = read(FORMS[form](english, portuguese, rows))
    frame = parsed.frames[table]
    assert parsed.kind == kind
    assert frame["problem"].to_list() == [None, None]
    assert frame.select(english.split(",")).rows() == rows
    assert parsed.rows_read == frame.height + sum(parsed.skipped.values())


@pytest.mark.parametrize(
    ("form", "lines"),
    [
        ("clean", [2, 3]),
        ("brazilian excel", [4, 5]),
        ("empty rows", [3, 6]),
        ("reversed, with a note", [2, 4]),
        ("xlsx with a title", [6, 8]),
        ("parquet", [1, 2]),
    ],
)
def test_line_is_the_one_the_user_sees(form, lines):
    assert read(FORMS[form](*SAMPLES["prices"][1:])).frames["prices"]["line"].to_list() == lines
