"""TaxaSwap, price reports and the CDI."""

import datetime as dt

import numpy as np
import pytest

from gregas.quant.futures import describe_future, di1_price
from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from tests.tasks.sources.b3_files import (
    future,
    price_report,
    read,
    read_path,
    sgs,
    taxaswap,
    zipped,
)

RATE = "+00000146500000"


def test_real_taxaswap(shared_data):
    parsed = read_path(shared_data / "b3-raw" / "TaxaSwap_20190910.zip")
    curve = parsed.frames["curve_vertices"]
    assert curve.height == curve["business_days"].n_unique() == 287
    assert curve.row(0)[:4] == (dt.date(2019, 9, 10), "PRE", 1, 0.059)
    assert not parsed.warnings


def test_taxaswap_keeps_pre_alone_with_unique_business_days(tmp_path):
    content = taxaswap(
        ("APR", 1, 1, "+00000990000000"),
        ("PRE", 1, 1, RATE),
        ("PRE", 5, 5, "+00000100000000"),
        ("PRE", 7, 5, "-00000005000000"),
        ("PRE", 9, 7, "+000001465 0000"),
        ("PREX", 1, 1, RATE),
    )
    parsed = read(tmp_path, content)
    assert parsed.frames["curve_vertices"].select("business_days", "rate", "problem").rows() == [
        (1, 0.1465, None),
        (5, -0.005, None),
        (7, None, "unreadable rate: '+000001465 0000'"),
    ]
    assert parsed.skipped == {"curve other than PRE": 2, "same business days as a later vertex": 1}


def test_a_cut_taxaswap_is_refused_and_a_lost_line_is_noticed(tmp_path):
    others = [(f"A{number}", 1, 1, RATE) for number in range(12)]
    content = taxaswap(*others, *(("PRE", n, n, RATE) for n in (1, 2, 3)), ("PTX", 1, 1, RATE))
    for cut, cause in ((74 * 12, "no PRE"), (74 * 14, "line 14, within PRE"), (100, "line 2 has")):
        with pytest.raises(RefusedFileError, match=cause):
            read(tmp_path, content[:cut])
    (warning,) = read(tmp_path, content[: 74 * 13] + content[74 * 14 :]).warnings
    assert "line 14" in warning


@pytest.mark.parametrize(
    ("name", "contracts", "checks"),
    [
        ("SPRD230202.zip", 38, {"DI1F25": (79_268.97, 0.12972), "DI1F27": (62_450.01, 0.12828)}),
        ("SPRD260112.zip", 42, {"DI1G26": (99_176.82, 0.14897), "INDG26": (165_186.0, None)}),
        ("PR210423.zip", 37, {}),
    ],
)
def test_every_real_di1_price_follows_from_its_rate(shared_data, name, contracts, checks):
    futures = read_path(shared_data / "b3-raw" / name).frames["futures"]
    assert futures["problem"].is_null().all()
    for ticker, expected in checks.items():
        assert (
            futures.filter(ticker=ticker).select("settlement", "settlement_rate").row(0) == expected
        )
    di1 = futures.filter(futures["ticker"].str.starts_with("DI1"))
    assert di1.height == contracts
    expiries = [describe_future(ticker)[1] for ticker in di1["ticker"]]
    days = B3.business_days(di1["date"].to_numpy(), expiries)
    prices = di1_price(di1["settlement_rate"].to_numpy(), days)
    np.testing.assert_array_equal(prices, di1["settlement"].to_numpy())


def test_a_report_keeps_one_settlement_per_outright_contract(tmp_path):
    content = price_report(
        future("DI1F27", price="1", trades=2),
        future("DI1F27", trades=30),
        future("DI1F27", price="2", date="2026-01-13", trades=99),
        future("INDG26", price="165186", rate=None),
        future("INDJ26", price=None, rate=None),
        future("DI1F28", price="77,5"),
        *(future(ticker) for ticker in ("FRCG26", "DI1F27F28", "IND", "DOLG26C005500")),
        future("DOLG26", price="5397.43", rate=None),
    )
    parsed = read(tmp_path, content)
    assert parsed.frames["futures"].select(
        "ticker", "settlement", "settlement_rate", "line", "problem"
    ).rows() == [
        ("DI1F27", 88_324.26, 0.13741, 3, None),
        ("INDG26", 165_186.0, None, 5, None),
        ("DI1F28", None, 0.13741, 7, "unreadable settlement (AdjstdQt): '77,5'"),
        ("DOLG26", 5397.43, None, 12, None),
    ]
    assert sorted(parsed.skipped.values()) == [1, 1, 1, 4]


def test_only_the_latest_version_is_read(tmp_path):
    early = price_report(future("DI1F27", "1"), future("DI1F28"), created="2026-01-12T18:37:00")
    late = price_report(future("DI1F27", "2"), created="2026-01-12T20:31:00")
    versions = zipped({"a.xml": early, "b.zip": zipped({"b.xml": late}), "c.xml": early})
    parsed = read(tmp_path, zipped({"PR260112.zip": versions}))
    assert parsed.frames["futures"].select("ticker", "settlement").rows() == [("DI1F27", 2.0)]


def test_reports_of_two_days_are_not_taken_for_versions(tmp_path):
    later = price_report(future("DI1F27", date="2026-01-13"), created="2026-01-13T19:00:00")
    with pytest.raises(RefusedFileError, match="several days"):
        read(tmp_path, zipped({"a.xml": price_report(future("DI1F27")), "b.xml": later}))


def test_an_incomplete_report_is_refused(tmp_path):
    with pytest.raises(RefusedFileError, match="announces 2 records, but file has 1"):
        read(tmp_path, price_report(future("DI1F27"), count=2))
    with pytest.raises(RefusedFileError, match=r"truncated or damaged XML.*line 3"):
        read(tmp_path, price_report(future("DI1F27"))[:-10])


def test_xml_entities_are_never_read(tmp_path):
    price = tmp_path / "price.txt"
    price.write_text("12345")
    doctype = f'<!DOCTYPE Document [<!ENTITY price SYSTEM "{price.as_uri()}">]>'
    with pytest.raises(RefusedFileError, match="DOCTYPE"):
        read(tmp_path, price_report(future("DI1F27", price="&price;"), doctype=doctype))


@pytest.mark.parametrize(
    ("value", "name", "ticker", "is_guess"),
    [
        ("14.90", "cdi.json", None, True),
        ("0.055131", "cdi.json", "CDI", True),
        ("0.055131", "cdi.json", "12", False),
        ("14.90", "bcdata.sgs.4389_2024-03-04_2024-03-05.json", None, False),
    ],
)
def test_both_cdi_series_give_the_annual_rate(tmp_path, value, name, ticker, is_guess):
    parsed = read(tmp_path, sgs(value, value), name, ticker=ticker)
    date, curve, days, rate, *_ = parsed.frames["curve_vertices"].row(1)
    assert (date, curve, days) == (dt.date(2024, 3, 5), "CDI", 1)
    assert rate == pytest.approx(0.149, abs=2e-6)  # the daily rate has six decimals
    assert bool(parsed.warnings) == is_guess


@pytest.mark.parametrize(
    ("reply", "name", "ticker", "cause"),
    [
        (sgs("14.90"), "x", "12", "cannot be the CDI in percent a day"),
        (sgs("0.055131"), "x", "4389", "cannot be the CDI in percent a year"),
        (sgs("14.90"), "bcdata.sgs.432.json", None, "series 432 is not the CDI"),
        (sgs("5.4312", "5.4401"), "dollar", None, "more than two decimals"),
        (sgs("0.42") + sgs("0.38", first="2024-04-01"), "ipca", None, "not daily"),
        ([{"data": "02/03/2024", "valor": "11.25"}], "target", None, "weekends"),
        (sgs("0.9"), "x", None, "near 0.9"),
    ],
)
def test_another_sgs_series_is_refused(tmp_path, reply, name, ticker, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(tmp_path, reply, name, ticker=ticker)


def test_a_cdi_value_in_the_other_unit_is_a_problem(tmp_path):
    rows = read(tmp_path, sgs("1.90", "1.90", "0.007469", ""), ticker="4389").frames[
        "curve_vertices"
    ]
    assert rows["rate"].to_list() == [0.019, 0.019, None, None]
    assert rows["problem"].is_not_null().to_list() == [False, False, True, True]
