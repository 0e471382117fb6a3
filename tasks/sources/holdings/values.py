"""Assets that are held by their value, their proxies, and a portfolio's net assets.

Such an asset is counted in reais, as cash is: its quantity is its value.
"""

import re
import unicodedata

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import BY_VALUE, KINDS, TOTAL, Column, places_of
from gregas.tasks.sources.records import CASH
from gregas.tasks.sources.tables.bond_names import is_bond
from gregas.tasks.sources.tables.readings import NO_VALUE
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import LISTED
from gregas.tasks.sources.tables.typed import Hints, add_problem, read_columns

_COLUMNS = {column.name: column for column in BY_VALUE.columns}
# Any single word may be a ticker whose prices the user has loaded, and so may an option's symbol.
_DESCRIPTION = re.compile(
    rf"(?!{LISTED} +- |\w+ +\d+[CP]\d+$)\S+\s"
    r"|(CDB|LC[IAD]|LF|LIG|CR[IA]|DEB|DEB[EÊ]NTURE|DPGE|COE|RDB|REPO|COMPROMISSADA|FIDC|FUNDO?)S?"
    r"([\W_]|$)"
)
_LONGEST_NAME = 80
_PROXIES = {
    **dict.fromkeys(("USD", "DOLAR", "DÓLAR", "USDBRL"), "PTAX"),
    **dict.fromkeys(("IBOVESPA", "^BVSP"), "IBOV"),
    **dict.fromkeys(("DI", "SELIC"), "CDI"),
}


def asset_name(text: str) -> str:
    """Any description as a code that a book may hold.

    >>> asset_name("CDB Banco Alfa, 110,5% do CDI")
    'CDB BANCO ALFA 110.5% DO CDI'
    """
    text = re.sub(r"(?<=\d),(?=\d)", ".", unicodedata.normalize("NFKC", text).upper())
    words = re.sub(r"[^\w./&=+:$%()-]+", " ", text)[:_LONGEST_NAME]
    return re.sub(r"^\W+|[^\w)%+]+$", "", words)


def value_places(sheet: Sheet) -> dict[str, int]:
    """The columns of `BY_VALUE` that the sheet has."""
    places = sheet.header.places
    found = places_of(BY_VALUE, sheet.header.names, places)
    return {n: p for n, p in found.items() if n in _COLUMNS and str(p) in sheet.cells}


def with_assets(sheet: Sheet) -> tuple[Sheet, pl.Series]:
    """The sheet with a code for each asset held by its value, and which rows those are.

    Exports give a value beside every holding, so it counts only where there is no quantity, or
    there is a proxy, or the name is no ticker.
    """
    if "quantity" not in sheet.header.places and not sheet.header.layout:
        sheet = sheet.with_column("quantity", pl.repeat("", sheet.cells.height, eager=True))
    places = sheet.header.places | value_places(sheet)
    if not places.keys() >= {"value", "ticker", "quantity"}:
        return sheet, pl.repeat(False, sheet.cells.height, eager=True)
    strike = places_of(KINDS["contracts"], sheet.header.names).get("strike")
    has = {name: _is_filled(sheet, places.get(name)) for name in ("value", "quantity", "proxy")}
    names = sheet.text(places["ticker"]).str.to_uppercase()
    bonds = [name for name in names.unique() if is_bond(name)]
    described = [name for name in names.unique() if _DESCRIPTION.match(name)]
    is_unpriced = names.is_in(described) & ~names.is_in(bonds) & ~_is_filled(sheet, strike)
    is_named = names.str.contains(r"\p{L}|\d{8}|\d/\d{4}-") & ~names.str.contains(TOTAL)
    is_asset = has["value"] & is_named & (~has["quantity"] | has["proxy"] | is_unpriced)
    is_asset &= ~((names == CASH) & has["quantity"])
    if not is_asset.any():
        return sheet, is_asset
    is_listed = names.str.contains(f"^{LISTED}$") | names.is_in(bonds)
    for row in (is_asset & is_listed & ~has["proxy"]).arg_true().head(1):
        raise RefusedFileError(
            f"line {sheet.cells['line'][row]}: {names[row]} has a value and no quantity. Give the "
            "number held, under quantidade, or a proxy for it to follow"
        )
    codes = pl.Series([asset_name(name) for name in names], dtype=pl.String)
    written = sheet.column(places["ticker"]).cast(pl.String)
    return sheet.with_column("ticker", codes.zip_with(is_asset, written)), is_asset


def read_values(
    sheet: Sheet, rows: pl.DataFrame, is_asset: pl.Series, hints: Hints
) -> tuple[pl.DataFrame, dict[str, int]]:
    """`rows`, which are the sheet's, with the columns of `BY_VALUE`; and the places used.

    `value` only marks its rows: `added_up` takes it from the quantity, once that has its sign.
    """
    places = value_places(sheet)
    # A listed ticker follows its proxy on the days that its own history lacks.
    has_proxy = _is_filled(sheet, places.get("proxy"))
    may_follow = is_asset | has_proxy | (rows["ticker"] == CASH).fill_null(False)
    wanted = {"value": is_asset, "proxy": may_follow, "beta": may_follow}
    columns: dict[Column, pl.Series] = {}
    for name, place in places.items():
        is_wanted = _is_filled(sheet, place) & wanted.get(name, True)
        if is_wanted.any():
            cell = pl.when(is_wanted).then(sheet.column(place))
            columns[_COLUMNS[name]] = pl.select(cell).to_series()
    if not columns:
        return rows, {}
    read = read_columns(sheet, columns, hints)
    rows = rows.hstack(read.drop("line", "problem"))
    rows = rows.with_columns(problem=pl.coalesce("problem", read["problem"]))
    if "proxy" in rows:
        rows = rows.with_columns(pl.col("proxy").str.strip_suffix(".SA").replace(_PROXIES))
    if "beta" in rows:
        follows = pl.col("proxy").is_not_null() if "proxy" in rows else pl.lit(False)
        is_idle = ~follows & (pl.col("beta") != 0)
        rows = add_problem(rows, is_idle, pl.lit("it has a beta and no proxy"))
    if "value" in rows:
        value, is_short = pl.col("value"), pl.col("quantity") < 0
        signed = pl.when(is_short).then(-value.abs()).otherwise(value)
        rows = rows.with_columns(
            quantity=pl.coalesce(signed, "quantity"),
            value=pl.when(pl.col("ticker") != CASH).then(signed),
        )
    return rows, {column.name: places[column.name] for column in columns}


def _is_filled(sheet: Sheet, place: int | None) -> pl.Series:
    if place is None or str(place) not in sheet.cells:
        return pl.repeat(False, sheet.cells.height, eager=True)
    return ~sheet.text(place).str.to_lowercase().is_in(NO_VALUE)
