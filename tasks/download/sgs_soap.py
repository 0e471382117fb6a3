"""Banco Central's SOAP service, which serves its time series from another host."""

import datetime as dt
import re
from pathlib import Path
from xml.etree import ElementTree

from gregas.tasks.download.client import PassingError

_NO_VALUES = "Value(s) not found"
_ENVELOPE = """<?xml version="1.0" encoding="UTF-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"
 xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/"
 xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xmlns:sgs="http://publico.ws.casosdeuso.sgs.pec.bcb.gov.br">
<soap:Body><sgs:getValoresSeriesXML>
<in0 xsi:type="enc:Array" enc:arrayType="xsd:long[1]"><item xsi:type="xsd:long">{}</item></in0>
<in1>{:%d/%m/%Y}</in1><in2>{:%d/%m/%Y}</in2>
</sgs:getValoresSeriesXML></soap:Body></soap:Envelope>"""


def envelope(series: int, first: dt.date, last: dt.date) -> bytes:
    return _ENVELOPE.format(series, first, last).encode()


def values_in(reply: Path, series: int) -> list[dict[str, str]]:
    """The values as the JSON service writes them, without the empty and the withheld ones."""
    try:
        body = ElementTree.fromstring(reply.read_bytes().strip())
        if (fault := body.findtext(".//{*}faultstring")) is not None:
            if _NO_VALUES in fault:
                return []
            raise PassingError(f"a SOAP fault, {fault!r:.200}")
        # The series is XML inside text, which the result may hold or point to elsewhere.
        [text] = [each.text for each in body.iter() if each.text and "<SERIES" in each.text]
        [found] = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text)).iter("SERIE")
        if found.get("ID", str(series)) != str(series):
            raise PassingError(f"the reply is for series {found.get('ID')!r:.20}")
        return [
            {"data": _padded(item.findtext("DATA", "")), "valor": value.replace(",", ".")}
            for item in found.iter("ITEM")
            if (value := item.findtext("VALOR", "").strip())
            and item.findtext("BLOQUEADO", "").strip() != "true"
        ]
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise PassingError("the reply is not a series of dated values") from error


def _padded(date: str) -> str:
    return f"{dt.datetime.strptime(date.strip(), '%d/%m/%Y'):%d/%m/%Y}"
