"""A session's DI1 and IND settlements as a price report, and its curve as a TaxaSwap file."""

import datetime as dt

import numpy as np

from gregas.quant import futures
from gregas.quant.calendars import interest_calendar
from gregas.quant.markets import B3
from gregas.tasks.sources.synthetic.market import YEAR, SyntheticMarket

SWAP_TERMS = (1, 30, 60, 90, 180, 360, 720)

REPORT = """<?xml version="1.0" encoding="utf-8"?>
<Document xmlns="urn:bvmf.052.01.xsd"><BizFileHdr><Xchg><BizGrpDesc><BizGrpDtls>
<BizGrpIdr>SYNTHETIC</BizGrpIdr><TtlNbOfMsg>{count}</TtlNbOfMsg><BizGrpTp>{kind}</BizGrpTp>
<CreDtAndTm>{date}T19:27:24</CreDtAndTm></BizGrpDtls></BizGrpDesc>
{records}</Xchg></BizFileHdr></Document>
"""
RECORD = """<BizGrp><AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.01">
<MsgDefIdr>BVMF.217.01</MsgDefIdr></AppHdr><Document xmlns="urn:bvmf.217.01.xsd"><PricRpt>
<TradDt><Dt>{date}</Dt></TradDt><SctyId><TckrSymb>{ticker}</TckrSymb></SctyId><TradDtls/>
<FinInstrmAttrbts><AdjstdQt Ccy="BRL">{settlement}</AdjstdQt>{rate}<AdjstdQtStin>F</AdjstdQtStin>
</FinInstrmAttrbts></PricRpt></Document></BizGrp>
"""


def price_report(market: SyntheticMarket, day: int, kind: str = "BVBG.187.01") -> bytes:
    """The XML of session number `day`. BVBG.187.01 is SPRD and BVBG.086.01 is PR."""
    date = market.sessions[day]
    contracts = []
    months, _, business_days, rates = _di1_contracts(market, day)
    for month, days, rate in zip(months.tolist(), business_days, rates, strict=True):
        tag = f'<AdjstdQtTax Ccy="BRL">{rate * 100:.3f}</AdjstdQtTax>'
        contracts.append(("DI1", month, f"{futures.di1_price(rate, days):.2f}", tag))
    for month in (date.astype("datetime64[M]") + np.arange(7)).tolist():
        days = B3.business_days(date, futures.index_expiry(month.year, month.month))
        if month.month % 2 == 0 and days > 0:
            forward = market.close[day, -1] * (1 + market.rate(day, days)) ** (days / YEAR)
            contracts.append(("IND", month, f"{forward:.0f}", ""))
    records = "".join(
        RECORD.format(date=date, ticker=_ticker(root, month), settlement=price, rate=rate)
        for root, month, price, rate in contracts
    )
    return REPORT.format(count=len(contracts), kind=kind, date=date, records=records).encode()


def taxa_swap(market: SyntheticMarket, day: int) -> bytes:
    """The text of session number `day`: the curve PRE, after APR, which a reader must not take."""
    date = market.sessions[day]
    fixed = _next_business_day(date + np.array(SWAP_TERMS))
    ends = np.union1d(fixed, _di1_contracts(market, day)[1])
    business_days = B3.business_days(date, ends)
    rates = np.round(market.rate(day, business_days), 5)
    lines: list[str] = []
    for code, description, spread in (("APR", "Ajuste PRE", 0.001), ("PRE", "DIxPRE", 0.0)):
        for end, days, rate in zip(ends, business_days, rates + spread, strict=True):
            term = (end - date).astype(int)
            lines.append(
                f"{len(lines) + 1:06d}00101{date.item():%Y%m%d}T1{code:5}{description:15}"
                f"{term:05d}{days:05d}+{round(rate * 1e9):014d}{'F' if end in fixed else 'M'}"
                f"{term:05d}\r\n"
            )
    return "".join(lines).encode("latin-1")


def _ticker(root: str, month: dt.date) -> str:
    return f"{root}{futures.MONTH_LETTERS[month.month - 1]}{month:%y}"


def _next_business_day(dates: np.ndarray) -> np.ndarray:
    """The first day of interest on or after each date."""
    return np.busday_offset(dates, 0, "forward", busdaycal=interest_calendar())


def _di1_contracts(market: SyntheticMarket, day: int) -> tuple[np.ndarray, ...]:
    """Months, expiries, business days and rates: monthly for half a year, then quarterly."""
    date = market.sessions[day]
    ahead = np.arange(1, 37)
    months = date.astype("datetime64[M]") + ahead
    months = months[(ahead <= 6) | (months.astype(int) % 3 == 0)]
    expiries = _next_business_day(months.astype("datetime64[D]"))
    business_days = B3.business_days(date, expiries)
    return months, expiries, business_days, np.round(market.rate(day, business_days), 5)
