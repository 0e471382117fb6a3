"""Tells a list of trades from a book: each day's trades would replace all that was held."""

import re

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain, plain_words
from gregas.tasks.sources.tables.sheet import Sheet

COSTS = plain_words(
    "preço médio, pm, custo, custo médio, preço custo, preço compra, valor aplicado,"
    " average price, avg price, average cost, cost, cost basis, entry price"
)
_PRICES_AND_FEES = plain_words(
    "price, preço, preço unitário, unit price, valor unitário, pu, prêmio, premium, preço negócio,"
    " preço operação, preço executado, preço execução, trade price, execution price, fill price,"
    " valor operação, corretagem, emolumentos, fee, fees, commission, trade id, order id"
)
_ACT_HEADERS = plain_words("operação, tipo operação, movimento, movimentação, operation, action")
_ACTS = plain_words("compra, venda, buy, sell, bought, sold")
_INITIALS = plain_words("c, v, b, s")
_DATE_HEADER = re.compile("^(data|dt)|date$")
# In a book, at least this share of one date's rows is still there on the next.
_LEAST_CARRIED = 1 / 3


def refuse_dated_acts(sheet: Sheet) -> None:
    """Rows with a date, a direction and a price are trades."""
    spare = _spare_names(sheet)
    has_dates = "date" in sheet.header.places or any(map(_DATE_HEADER.search, spare))
    has_acts = has_dates and spare & _PRICES_AND_FEES and _acts_header(sheet) is not None
    if has_acts and not _repeats_from_date_to_date(sheet):
        raise _refusal("each row has a direction and a price")


def _repeats_from_date_to_date(sheet: Sheet) -> bool:
    """As a book of longs and shorts does. Purchases alone may be a monthly plan."""
    names, places = ("portfolio", "date", "ticker", "side", "quantity"), sheet.header.places
    if not places.keys() >= set(names):
        return False
    rows = pl.DataFrame({name: sheet.text(places[name]) for name in names})
    holding = ("portfolio", "ticker")
    is_repeated = pl.col("date").n_unique().over(*holding, "side", "quantity") > 1
    has_one_side = pl.col("side").n_unique().over(holding) == 1
    sides = rows.filter(is_repeated & has_one_side)["side"]
    return sides.n_unique() > 1 and 2 * sides.len() >= rows.height


def refuse_trades(sheet: Sheet, rows: pl.DataFrame) -> None:
    """The subtler signs. `rows` are the sheet's, typed and signed."""
    refuse_dated_acts(sheet)  # again, now that a column under any header may be the side
    spare, acts = _spare_names(sheet), _acts_header(sheet)
    has_price, is_nameless = bool(spare & _PRICES_AND_FEES), "portfolio" not in rows
    rows = rows.filter(pl.col("problem").is_null())
    if sheet.header.layout or sheet.header.export:
        return
    if "date" not in rows:
        is_logged = acts is not None or (is_nameless and any(map(_DATE_HEADER.search, spare)))
        if has_price and is_logged and _goes_both_ways(rows):
            raise _refusal("one ticker is bought and sold, each time at a price")
        return
    has_acts = acts is not None and (is_nameless or acts in _ACT_HEADERS)
    if (has_price or has_acts) and _carried(rows, "ticker", "quantity") < _LEAST_CARRIED:
        raise _refusal("its rows have a price or a direction, and few are there on the next date")
    if (spare & COSTS or is_nameless) and _carried(rows, "ticker") == 0:
        raise _refusal("nothing is carried from one date to the next")


def _refusal(sign: str) -> RefusedFileError:
    return RefusedFileError(
        f"looks like a list of trades, not of holdings: {sign}. Export the holdings instead (in "
        "B3's investor area, Posição); if each date does list all that is held, keep only the "
        "columns portfolio, date, ticker and a signed quantity"
    )


def _spare_names(sheet: Sheet) -> set[str]:
    """None under a layout or an export, which say what they are."""
    header = sheet.header
    if header.layout or header.export:
        return set()
    return {name for place, name in enumerate(header.names) if place not in header.places.values()}


def _acts_header(sheet: Sheet) -> str | None:
    """Of a column that says compra and venda, as trades do, rather than comprado and vendido."""
    names, places = sheet.header.names, sheet.header.places
    if "side" in places:
        columns, acts = [places["side"]], _ACTS | _INITIALS
    elif "quantity" not in places or sheet.text(places["quantity"]).str.starts_with("-").any():
        return None
    else:  # without a sale, no column was taken as the side
        columns = [p for p, name in enumerate(names) if str(p) in sheet.cells and "opc" not in name]
        acts = _ACTS
    for place in columns:
        words = {plain(text) for text in sheet.text(place).unique()} - {""}
        if words and words <= (acts | _INITIALS if names[place] in _ACT_HEADERS else acts):
            return names[place]
    return None


def _goes_both_ways(rows: pl.DataFrame) -> bool:
    key = [name for name in ("portfolio", "ticker", "expiry") if name in rows]
    return bool(rows.select((pl.col("quantity").sign().n_unique().over(key) > 1).any()).item())


def _carried(rows: pl.DataFrame, *same: str) -> float:
    """The share of the rows before each portfolio's last date that its next date has too."""
    owner = pl.col("portfolio") if "portfolio" in rows else pl.lit("")
    rows = rows.drop_nulls("date").with_columns(owner=owner)
    rows = rows.with_columns(step=pl.col("date").rank("dense").over("owner"))
    earlier = rows.filter(pl.col("step") < pl.col("step").max().over("owner"))
    following = rows.with_columns(step=pl.col("step") - 1)
    carried = earlier.join(following, on=["owner", "step", *same], how="semi")
    return carried.height / earlier.height if earlier.height else 1.0
