"""Government bonds as people name them: NTNB 15/05/2035, LTN JAN/28, Tesouro Selic 2029."""

import datetime as dt
import re

import polars as pl

from gregas.tasks.file_kinds import BONDS, plain
from gregas.tasks.sources.tables.dates import read_date

LTN, NTN_F, NTN_B, PRINCIPAL, LFT = BONDS
# By `plain` name. Without "com juros semestrais", Tesouro Direto's bonds pay no coupon.
_TICKERS = {
    **{plain(bond): bond for bond in BONDS},
    **dict.fromkeys(("ntnbprinc", "ntnbp", "tesouroipca"), PRINCIPAL),
    **dict.fromkeys(("tesouroprefixado", "letrastesouronacional"), LTN),
    **dict.fromkeys(("tesouroselic", "letrasfinanceirastesouro"), LFT),
    **dict.fromkeys(("tesouroprefixadocomjurossemestrais", "notastesouronacionalserief"), NTN_F),
    **dict.fromkeys(("tesouroipcacomjurossemestrais", "notastesouronacionalserieb"), NTN_B),
}
_NAME_THEN_MATURITY = re.compile(
    r"(?i)(\D+?)[\s_-]*((?<![a-z])[a-z]{3}[/ -]?(?:\d\d)?\d\d|\d[\d/.-]*)?"
)
_MATURITY_DAYS = {LTN: 1, NTN_F: 1, NTN_B: 15, PRINCIPAL: 15, LFT: 1}
_LONGEST_CLOSURE_DAYS = 4
# Tesouro Direto names a bond by its year. These are not of its usual month.
_UNUSUAL_MONTHS = {(LTN, 2024): 7, (LFT, 2024): 9}


def read_bond(name: str, expiry: dt.date | None = None) -> tuple[str, dt.date | None] | None:
    """The ticker and maturity of a bond; None if `name` is no bond's, or contradicts `expiry`.

    >>> read_bond("Tesouro IPCA+ com Juros Semestrais 2035")
    ('NTN-B', datetime.date(2035, 5, 15))
    """
    match = _NAME_THEN_MATURITY.fullmatch(name[:100])
    if not match or not (ticker := _TICKERS.get(plain(match[1]))):
        return None
    expiry = expiry and _nominal(ticker, expiry)
    if not (written := match[2]):
        return ticker, expiry
    if re.fullmatch(r"20\d\d", written):
        if expiry:
            return (ticker, expiry) if expiry.year == int(written) else None
        is_retail = plain(name).startswith("tesouro")
        # Several LTN and LFT mature each year, and only Tesouro Direto sells just one.
        is_told = is_retail or ticker not in (LTN, LFT)
        return (ticker, _usual_maturity(ticker, int(written))) if is_told else None
    maturity = _written_maturity(ticker, written)
    return (ticker, maturity) if maturity and expiry in (None, maturity) else None


def with_bond_names(rows: pl.DataFrame) -> pl.DataFrame:
    """Give each bond its ticker and its maturity as `expiry`, and a problem if it has no one."""
    priced = rows.filter(pl.col("value").is_null()) if "value" in rows else rows
    names = priced.select("ticker", "expiry").drop_nulls("ticker").unique()
    names = names.filter(pl.col("ticker").str.contains(r"(?i)^(LTN|LFT|NTN|TESOURO|LETRAS|NOTAS)"))
    found = [(*key, *(read_bond(*key) or (None, None)), _fault(*key)) for key in names.rows()]
    if not found:
        return rows
    schema = {"bond": pl.String, "maturity": pl.Date, "fault": pl.String}
    bonds = pl.DataFrame(found, {**names.schema, **schema}, orient="row")
    return (
        rows.join(bonds, names.columns, "left", nulls_equal=True, maintain_order="left")
        .with_columns(
            ticker=pl.coalesce("bond", "ticker"),
            expiry=pl.coalesce("maturity", "expiry"),
            problem=pl.coalesce("problem", "fault"),
        )
        .select(rows.columns)
    )


def is_bond(name: str) -> bool:
    """Whether the name is of a kind of bond that is valued, whatever its maturity."""
    match = _NAME_THEN_MATURITY.fullmatch(name[:100])
    return bool(match and plain(match[1]) in _TICKERS)


def _fault(name: str, expiry: dt.date | None) -> str | None:
    if not is_bond(name) or read_bond(name, expiry):
        return None
    if expiry:
        return f"the bond {name} does not mature on its expiry, {expiry}"
    return f"the bond {name} has no clear maturity: write it as in LTN 2028-01-01"


def _nominal(ticker: str, maturity: dt.date) -> dt.date:
    """Some systems give the business day on which it is paid."""
    day = _MATURITY_DAYS[ticker]
    is_rolled = 0 < maturity.day - day <= _LONGEST_CLOSURE_DAYS
    return maturity.replace(day=day) if is_rolled else maturity


def _usual_maturity(ticker: str, year: int) -> dt.date:
    month = {LTN: 1, NTN_F: 1, LFT: 3}.get(ticker) or (5 if year % 2 else 8)
    return dt.date(year, _UNUSUAL_MONTHS.get((ticker, year), month), _MATURITY_DAYS[ticker])


def _written_maturity(ticker: str, text: str) -> dt.date | None:
    """Bonds mature on one day of the month, which settles the order of day and month."""
    day = _MATURITY_DAYS[ticker]
    if text[0].isalpha():
        text = f"{day} {text}"
    elif re.fullmatch(r"\d\d?[/.-]\d{4}", text):
        text = f"{day}/{text}"
    elif re.fullmatch(r"\d{8}", text) and not read_date(text).dmy:
        text = f"{text[:2]}/{text[2:4]}/{text[4:]}"
    elif re.fullmatch(r"\d{5}", text):  # no day number of Excel's stands inside a name
        return None
    readings = read_date(text)
    dates = [each for each in (readings.dmy, readings.mdy) if each]
    exact = next((each for each in dates if each.day == day), None)
    return exact or (_nominal(ticker, dates[0]) if dates else None)
