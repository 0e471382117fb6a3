"""A fund's or a broker's holdings as rows of a book, whether or not gregas can price them.

Nothing is dropped. An asset with no price enters by its value. A derivative's value says little of
its risk, so one that is not known enters by its name alone, which makes the figures partial.
"""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from gregas.quant.futures import MONTH_LETTERS
from gregas.tasks.sources.holdings.values import asset_name
from gregas.tasks.sources.records import ORIGIN, SCHEMAS
from gregas.tasks.sources.tables.bond_names import LFT, LTN, NTN_B, NTN_F, PRINCIPAL, read_bond
from gregas.tasks.sources.tables.tickers import LISTED

Entry = dict[str, Any]

_COLUMNS: dict[str, Any] = {
    **SCHEMAS["positions"],
    **SCHEMAS["contracts"],
    **ORIGIN,
    "side": pl.String,
    "is_unknown": pl.Boolean,
}
_SELIC_CODES = {
    **{"100000": LTN, "950199": NTN_F, "210100": LFT},
    **{"760199": NTN_B, "760100": NTN_B, "760198": PRINCIPAL},
}
_ISIN_STARTS = {"BRSTNCLTN": LTN, "BRSTNCNTF": NTN_F, "BRSTNCLF1": LFT, "BRSTNCNTB": NTN_B}
_FUTURE = re.compile(rf"(?:FUT ?)?(\w{{3}})[ /]?(?:FUT|F)?[ /]?([{MONTH_LETTERS}]\d\d)")
_NAMES_SHOWN = 5


def by_value(name: str, value: float) -> Entry:
    return {"ticker": asset_name(name), "quantity": value, "value": value}


def repo(value: float) -> Entry:
    """Its collateral's price is no risk of the lender's."""
    return by_value("Compromissadas", value) | {"proxy": "CDI"}


def accrual(value: float) -> Entry:
    """An amount payable or receivable, which neither moves nor earns."""
    return by_value("Valores a pagar e a receber", value) | {"proxy": "CDI", "beta": 0.0}


def unknown(name: str, quantity: float | None) -> Entry:
    """Its bought and sold lots keep apart, since they may be different contracts."""
    sold = " (vendido)" if (quantity or 0) < 0 else ""
    return {"ticker": asset_name(name) + sold, "quantity": quantity or 1.0, "is_unknown": True}


def unpriced(name: str, value: float | None, quantity: float | None) -> Entry:
    return unknown(name, quantity) if value is None else by_value(name, value)


def bond(code: str, isin: str, name: str, maturity: dt.date | None) -> Entry | None:
    """A government bond, by its Selic code, its ISIN or its name; None if it is not valued."""
    if re.fullmatch(r"\d{6}", code):  # other codes are strips, which share a bond's name
        kind = _SELIC_CODES.get(code, "")
    else:
        kind = _ISIN_STARTS.get(isin[:9].upper()) or re.sub(r"(?i) (REF|OVER)\b.*", "", name)
    found = read_bond(kind, maturity)
    return {"ticker": found[0], "expiry": found[1]} if found and found[1] else None


def future_ticker(text: str) -> str | None:
    """Of DI1F30, FUT DI1/F30, DI1FUTF30 and the like.

    >>> future_ticker("FUT DOL/J26"), future_ticker("DI1FF35"), future_ticker("DI1F35")
    ('DOLJ26', 'DI1F35', 'DI1F35')
    """
    match = _FUTURE.fullmatch(text.strip().upper())
    return match[1] + match[2] if match else None


def listed_ticker(text: str) -> str | None:
    """The text itself, or a part of one such as AXIA/AXIA7/BRAXIAACNPC9."""
    parts = (part.strip() for part in re.split("/| - ", text.upper()))
    return next((part for part in parts if re.fullmatch(LISTED, part)), None)


def as_frame(entries: Sequence[Entry]) -> pl.DataFrame:
    return pl.DataFrame(entries, schema=_COLUMNS)


def unknown_warnings(book: pl.DataFrame) -> list[str]:
    """Of the entries in `as_frame` that are in no figure."""
    names = book.filter("is_unknown")["ticker"].unique(maintain_order=True).to_list()
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    shown = "; ".join(names[:_NAMES_SHOWN]) + more
    return [f"cannot be valued, so the figures will be partial: {shown}"] if names else []
