"""The events that B3's real files show, against those that were announced."""

import datetime as dt

import polars as pl
import pytest

from gregas.tasks.loading.loader import load_file
from tests.support.warehouses import query


def test_the_whole_market(warehouse, shared_data):
    for path in sorted((shared_data / "b3-market").glob("COTAHIST*")):
        load_file(warehouse, path)
    dividends = query(warehouse, "SELECT ticker, ex_date::VARCHAR, amount FROM dividends").rows()
    assert len(dividends) == 29
    assert {
        ("JBSS3", "2020-04-29", 0.54),
        ("BPAC11", "2021-01-07", 0.53),
        ("BBAS3", "2026-03-03", 0.06),
    } < set(dividends)
    # None on 2026-03-03, when the market fell sharply.
    splits = query(warehouse, "SELECT ticker, ex_date, factor, origin FROM splits").rows()
    assert splits == [("TOTS3", dt.date(2020, 5, 4), 3, "inferred")]

    def on(ticker, date):
        sql = "SELECT exp(log_return) - 1, return_status FROM prices WHERE ticker = ? AND date = ?"
        return query(warehouse, sql, ticker, date).row(0)

    assert on("TOTS3", "2020-05-04") == (pytest.approx(3 * 20 / 59.15 - 1), "ok")
    assert on("RCSL4", "2026-03-03") == (None, "unknown_split")
    assert on("PETR4", "2026-02-27")[1] == "ok"  # a new distribution number, marked ATZ


def test_petr4s_strikes_give_its_three_dividends_and_the_reported_ones_replace_them(
    warehouse, shared_data
):
    paid = "SELECT ex_date, amount, origin FROM dividends WHERE ticker = 'PETR4' AND ex_date > ?"
    found = []
    for name in ("options_petr4.parquet", "dividends.csv"):
        load_file(warehouse, shared_data / "b3-history" / name)
        found.append(query(warehouse, paid, "2022-01-01"))
    both = found[0].join(found[1], on="ex_date", how="full", suffix="_reported")
    assert both["origin", "origin_reported"].rows() == [("inferred", "reported")] * 3
    # Part of each was interest on capital, which is taxed.
    assert both.select(
        (pl.col("amount") / pl.col("amount_reported")).is_between(0.98, 1).all()
    ).item()
