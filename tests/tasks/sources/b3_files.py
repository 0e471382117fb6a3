"""Small synthetic files in B3's formats, written from the published layouts."""

import io
import json
import zipfile

from gregas.quant.markets import B3
from gregas.tasks.settings import Settings
from gregas.tasks.settings.inputs import LimitSettings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ORIGIN, SCHEMAS, ReadOptions

ISIN = "BRSYNTACNPR6"


def read_path(path, limits=None, **options):
    """Read a file, and check the promises that every reader makes."""
    settings = Settings(limits=LimitSettings(**(limits or {})))
    parsed = read_file(path, ReadOptions(**options), settings)
    kept = sum(frame.height for frame in parsed.frames.values())
    assert parsed.rows_read == kept + sum(parsed.skipped.values())
    for table, frame in parsed.frames.items():
        assert dict(frame.schema) == {**SCHEMAS[table], **ORIGIN}
    return parsed


def read(folder, content, name="file", limits=None, **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return read_path(path, limits, **options)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def spot(ticker="SYNT4", **changes):
    fields = {
        "date": 20240304,
        "group": 2,
        "market": 10,
        "name": "SYNTHETIC",
        "currency": "R$",
        "close": 3618,
        "bid": 0,
        "ask": 0,
        "trades": 7,
        "quantity": 700,
        "strike": 0,
        "indexation": 0,
        "expiry": 99991231,
        "factor": 1,
        "points": 0,
        "isin": ISIN,
        "marker": "",
        "distribution": 100,
    }
    line = (
        "01{date:0>8}{group:0>2}{ticker:12}{market:0>3}{name:12}PN  {marker:9}{currency:4}"
        + "0" * 52
        + "{close:0>13}{bid:0>13}{ask:0>13}{trades:0>5}{quantity:0>18}"
        + "0" * 18
        + "{strike:0>13}{indexation}{expiry:0>8}{factor:0>7}{points:0>13}{isin:12}"
        + "{distribution:0>3}"
    ).format(ticker=ticker, **(fields | changes))
    assert len(line) == 245
    return line


def option(ticker="SYNTC350", **changes):
    call = {"group": 78, "market": 70, "name": "SYNT", "close": 142, "strike": 3501}
    return spot(ticker, **(call | {"expiry": 20240315} | changes))


def cotahist(*quotes, count=None, newline="\r\n"):
    count = len(quotes) + 2 if count is None else count
    header = "00COTAHIST.2024BOVESPA 20240304".ljust(245)
    trailer = f"99COTAHIST.2024BOVESPA 20240304{count:011}".ljust(245)
    return "".join(line + newline for line in (header, *quotes, trailer)).encode("latin-1")


def taxaswap(*vertices):
    """Each vertex is a curve, calendar days, business days and a signed rate of 14 digits."""
    return "".join(
        f"{number:06}0010120240304T1{curve:5}{'DIxPRÉ':15}{days:05}{business:05}{rate}F{days:05}\r\n"
        for number, (curve, days, business, rate) in enumerate(vertices, 1)
    ).encode("latin-1")


def future(ticker, price="88324.26", rate="13.741", date="2026-01-12", trades=1):
    fields = {"RglrTxsQty": trades, "AdjstdQt": price, "AdjstdQtTax": rate}
    values = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items() if text is not None)
    return (
        f'<BizGrp><Document xmlns="urn:bvmf.217.01.xsd"><PricRpt><TradDt><Dt>{date}</Dt></TradDt>'
        f"<SctyId><TckrSymb>{ticker}</TckrSymb></SctyId>"
        f"<FinInstrmAttrbts>{values}</FinInstrmAttrbts></PricRpt></Document></BizGrp>\n"
    )


def price_report(*records, count=None, created="2026-01-12T19:27:24", doctype=""):
    return (
        f'<?xml version="1.0" encoding="utf-8"?>{doctype}<Document xmlns="urn:bvmf.052.01.xsd">'
        f"<BizFileHdr><Xchg><BizGrpDesc><BizGrpDtls><TtlNbOfMsg>{count or len(records)}"
        f"</TtlNbOfMsg><BizGrpTp>BVBG.187.01</BizGrpTp><CreDtAndTm>{created}</CreDtAndTm>"
        f"</BizGrpDtls></BizGrpDesc>\n{''.join(records)}</Xchg></BizFileHdr></Document>"
    ).encode()


def index_history(first="2023-01-01", last="2023-12-31", close="113.228,31", dates=None):
    days = {(day.month, day.day) for day in dates or B3.sessions(first, last).tolist()}
    return {
        "results": [
            {"day": day}
            | {
                f"rateValue{month}": close if (month, day) in days else None
                for month in range(1, 13)
            }
            for day in range(1, 32)
        ]
    }


def dividend(**changes):
    usual = {"valueCash": "0,35048636", "lastDatePriorEx": "01/06/2026", "quotedPerShares": "1"}
    return {"typeStock": "PN"} | usual | changes


def dividend_page(*rows, **changes):
    page = {"pageNumber": 1, "pageSize": 100, "totalRecords": len(rows), "totalPages": 1}
    return {"page": page | changes, "results": list(rows)}


def event(label, isin=ISIN, **changes):
    usual = {"assetIssued": isin, "isinCode": isin, "label": label, "lastDatePrior": "15/04/2024"}
    return usual | changes


def company(cash=(), shares=(), subscriptions=()):
    return [{"cashDividends": cash, "stockDividends": shares, "subscriptions": subscriptions}]


def sgs(*values, first="2024-03-04"):
    days = B3.shift(first, range(len(values))).tolist()
    return [{"data": f"{d:%d/%m/%Y}", "valor": v} for d, v in zip(days, values, strict=True)]
