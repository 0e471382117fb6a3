"""The dollar's closing PTAX, from Banco Central's Olinda service."""

import datetime as dt
from typing import Any

from gregas.quant.listed_futures import PTAX
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.b3.fields import (
    FIRST_DAY_OF_REAL,
    OLD_CURRENCY_REASON,
    Account,
    Row,
    parse_date,
    parse_number,
)
from gregas.tasks.sources.records import Parsed

_RATE, _TIME = "cotacaoVenda", "dataHoraCotacao"
# The service's other methods give any currency, or the day's partial rates, under the same keys.
_KEYS_OF_OTHER_METHODS = {"tipoBoletim", "paridadeVenda", "paridadeCompra"}


def is_ptax(reply: dict[str, Any]) -> bool:
    quotes = reply.get("value")
    first = quotes[0] if isinstance(quotes, list) and quotes else None
    return isinstance(first, dict) and first.keys() >= {_RATE, _TIME}


def read_ptax(reply: dict[str, Any]) -> Parsed:
    """Keep the selling rate, on which B3's futures settle. Of a day's several, the last stands."""
    quotes = [each if isinstance(each, dict) else {} for each in reply["value"]]
    context = str(reply.get("@odata.context", ""))
    if "CotacaoMoeda" in context or quotes[0].keys() & _KEYS_OF_OTHER_METHODS:
        raise RefusedFileError(
            "these PTAX bulletins do not say which currency they are for: "
            "download the dollar's with CotacaoDolarPeriodo"
        )
    account, seen = Account("ptax", "prices"), set[dt.date]()
    by_time = sorted(enumerate(quotes, 1), key=lambda each: (str(each[1].get(_TIME)), each[0]))
    for place, quote in reversed(by_time):
        row = Row(place)
        date = row.read(f"date ({_TIME})", quote.get(_TIME), _parse_day)
        if date and date < FIRST_DAY_OF_REAL:
            account.skip(OLD_CURRENCY_REASON)
        elif date in seen:
            account.skip("an earlier rate of the same day")
        else:
            close = row.read(f"rate ({_RATE})", quote.get(_RATE), parse_number)
            account.keep("prices", row, date=date, ticker=PTAX, close=close)
            seen |= {date} if date else set()
    account.rows["prices"].sort(key=lambda price: price["line"])
    return account.close(len(quotes))


def _parse_day(time: object) -> dt.date:
    return parse_date(str(time)[:10], "yyyy-mm-dd")
