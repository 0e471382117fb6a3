"""Cboe, Yahoo and FRED files as downloaded, and vendors' layouts. The rows here are synthetic."""

import datetime as dt

import polars as pl
import pytest
import QuantLib as ql

from gregas.tasks.errors import RefusedFileError
from tests.tasks.sources.tables.samples import frame_of, read

CHAIN = """\
underlying,underlying_last,optionroot,type,expiration,quotedate,strike,last,bid,ask,volume
SPX,1500.5,SPX130209C01500000,call,02/09/2013,01/08/2013,1500,0,20.1,21.1,0
SPXW,1500.5,SPXW130209C01500000,call,02/09/2013,01/08/2013,1500,20.5,20.1,21.1,12
SPX,1500.5,SPXW,put,02/09/2013,01/08/2013,902.5,0.4,0,0.05,0
SPX,1500.5,SPX130209P00800000,put,02/09/2013,01/08/2013,800,0,0,0,0
ABC,50.5,ABC130209P00050000,put,02/09/2013,01/08/2013,50,1.5,1.4,1.6,3
"""
YAHOO = """\
Date,Open,High,Low,Close,Adj Close,Volume
2020-01-02,1,1,1,100.125,99.125,5
2020-01-03,null,null,null,null,null,null
2020-01-06,1,1,1,101.125,101.125,5
"""
YFINANCE = """\
Price,Close,Close,High,High,Low,Low,Open,Open,Volume,Volume
Ticker,ABC,^GSPC,ABC,^GSPC,ABC,^GSPC,ABC,^GSPC,ABC,^GSPC
Date,,,,,,,,,,
2020-01-02 00:00:00-05:00,10.5,3000.5,1,1,1,1,1,1,1,1
2020-01-03 00:00:00-05:00,,3001.5,1,1,1,1,1,1,1,1
"""
FRED = """\
observation_date,DTB3,DGS10,DFF
2020-01-01,.,,1.500
2020-01-03,5.000,4.000,1.500
2020-01-04,,,1.500
"""


def test_cboe_chain():
    parsed = read(CHAIN, date_order="dmy")
    frame = parsed.frames["option_quotes"]
    assert (parsed.market, parsed.skipped) == ("us", {"no trade, bid or ask": 1})
    assert frame.select("ticker", "underlying", "style", "close", "bid", "quantity").rows() == [
        ("SPX130209C01500000", "SPX", "european", None, 20.1, 0),
        ("SPXW130209C01500000", "SPX", "european", 20.5, 20.1, 12),
        ("SPXW130209P00902500", "SPX", "european", None, None, 0),
        ("ABC130209P00050000", "ABC", "american", 1.5, 1.4, 3),
    ]
    shared = frame.select("date", "expiry", "underlying_price", "multiplier", "trades", "problem")
    assert shared.row(0) == (dt.date(2013, 1, 8), dt.date(2013, 2, 9), 1500.5, 100, None, None)


@pytest.mark.parametrize(
    ("name", "flag", "ticker", "market"),
    [
        ("us/yahoo_sp500.csv", None, "SPX", "us"),
        ("^GSPC (1).csv", None, "SPX", "us"),
        ("^BVSP.csv", None, "IBOV", "b3"),
        ("PETR4.SA.csv", None, "PETR4", "b3"),
        ("BRK-B.csv", None, "BRK-B", "us"),
        ("data.csv", "vale3", "VALE3", "b3"),
        ("^BVSP.csv", "ibov", "IBOV", "b3"),
    ],
)
def test_yahoo_ticker(name, flag, ticker, market):
    parsed = read(YAHOO, name, ticker=flag)
    rows = parsed.frames["prices"].select("ticker", "close").rows()
    assert rows == [(ticker, 100.125), (ticker, 101.125)]
    assert (parsed.market, parsed.skipped) == (market, {"no value that day": 1})
    assert any("from its name" in warning for warning in parsed.warnings) == (flag is None)


def test_yahoo_without_a_telling_name_is_refused():
    with pytest.raises(RefusedFileError, match="--ticker"):
        read(YAHOO, "data.csv")


def test_yahoo_warns_of_what_a_stocks_returns_would_miss():
    (warning,) = read(YAHOO, ticker="ABC").warnings
    assert "adjusted for splits" in warning
    assert "dividends on 1 of its days" in warning
    assert read(YAHOO, ticker="SPX").warnings == ()


def test_yfinance_header_of_three_rows():
    parsed = read(YFINANCE)
    assert parsed.frames["prices"].select("ticker", "close", "line").rows() == [
        ("ABC", 10.5, 4),
        ("SPX", 3000.5, 4),
        ("SPX", 3001.5, 5),
    ]
    assert "auto_adjust=False" in parsed.warnings[0]


def test_fred_conventions_agree_with_quantlib():
    start, year = ql.Date(3, 1, 2020), ql.Actual365Fixed()

    def annual(growth, days):
        rate = ql.InterestRate.impliedRate(growth, year, ql.Compounded, ql.Annual, days / 365)
        return pytest.approx(rate.rate(), abs=1e-12)

    bond = ql.InterestRate(0.04, year, ql.Compounded, ql.Semiannual).compoundFactor(1.0)
    overnight = ql.InterestRate(0.015, ql.Actual360(), ql.Simple, ql.Annual)
    parsed = read(FRED)
    frame = parsed.frames["curve_vertices"].filter(line=3)
    assert frame.select("curve", "business_days", "rate").rows() == [
        ("DTB3", 63, annual(100 / (100 - 5 * 91 / 360), 91)),
        ("DGS10", 2520, annual(bond, 365)),
        ("DFF", 1, annual(overnight.compoundFactor(start, start + 1), 1)),
    ]
    assert (parsed.rows_read, parsed.skipped) == (9, {"no value that day": 4, "weekend": 1})


def test_unknown_fred_series_is_refused():
    with pytest.raises(RefusedFileError, match="UNRATE is not a rate of known convention"):
        read("observation_date,UNRATE\n2020-01-01,3.5\n")


def test_vendor_layout():
    layout = {
        "kind": "options",
        "market": "us",
        "columns": {"expiry": "exdate", "type": "cp_flag", "strike": "k", "close": "px"},
        "values": {"type": {"1": "call", "2": "put"}},
        "constants": {"underlying": "spx", "multiplier": 100},
        "scale": {"strike": 0.001},
        "zero_is_missing": ["close"],
        "date_order": "mdy",
    }
    data = "date,exdate,CP_FLAG,k,px,bid\n01/02/2013,02/09/2013,2,35010,0,1.5\n"
    parsed = read(data, settings={"files": {"layouts": {"vendor": layout}}})
    frame = parsed.frames["option_quotes"].drop("date", "expiry", "line")
    assert parsed.market == "us"
    assert {
        name: value for name, value in frame.row(0, named=True).items() if value is not None
    } == {
        "ticker": "SPX130209P00035010",
        "underlying": "SPX",
        "type": "put",
        "strike": 35.01,
        "bid": 1.5,
        "multiplier": 100,
    }
    del layout["constants"]
    with pytest.raises(RefusedFileError, match="layout vendor but has no column for underlying"):
        read(data, settings={"files": {"layouts": {"vendor": layout}}})


def test_real_files_read_as_polars_reads_them(shared_data):
    for path in sorted((shared_data / "b3-history").iterdir()):
        is_csv = path.suffix == ".csv"
        plain = pl.read_csv(path, try_parse_dates=True) if is_csv else pl.read_parquet(path)
        frame = frame_of(path.read_bytes())
        assert frame.select(plain.columns).equals(plain), path.name
        assert frame["problem"].count() == 0


def test_real_us_files_need_no_flags(shared_data):
    parsed = [read(path.read_bytes(), path.name) for path in sorted((shared_data / "us").iterdir())]
    rates, chains, prices = (frame for part in parsed for frame in part.frames.values())
    assert {part.market for part in parsed} == {"us"}
    assert [frame["problem"].count() for frame in (rates, chains, prices)] == [0, 0, 0]
    assert (rates.height, chains.height, prices.height) == (7478, 4864, 7554)
    assert chains["close"].null_count() == 1846
    assert set(chains["underlying"]) == set(prices["ticker"]) == {"SPX"}
