"""Finds the header among a file's first rows and tells from it what the file holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import BY_VALUE, KINDS, Kind, places_of, plain, plain_words
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.tables.exports import EXPORTS, NOT_READ, Export, has_marks
from gregas.tasks.sources.tables.near_misses import nearest_kind
from gregas.tasks.sources.tables.tickers import SHARE

HEADER_SEARCH_ROWS = 50
FRED_SERIES = re.compile(r"DTB(3|6|4WK|1YR)|DGS[1-9]\d?(MO)?|DFF|EFFR|SOFR")
SGS_SERIES = re.compile(r"(\d{1,5}) - \w")
XP_TABLE = re.compile(r"-?[\d.,]+ ?% ?\|")  # a class's weight, then its name
# Beside these, a quantity is what was traded.
MARKET_HEADERS = plain_words(
    "open, high, low, abertura, máxima, máximo, mínima, mínimo, volume, vol, volume financeiro,"
    " bid, ask, oferta compra, oferta venda, trades, negócios, número negócios, nº negócios,"
    " quantidade negociada"
)
_INCOME_HEADERS = plain_words("data com, data ex, data pagamento, pagamento, valor por ação")
_DESCRIPTIONS = plain_words(", isin, name, nome, description, descrição, note, notes, obs")
_LISTED_SERIES = re.compile(rf"(?!(DI1|IND|WIN|DOL|WDO|DDI|DAP).\d\d){SHARE}|\w+\.SA|\^\w+")

CBOE = Layout(
    kind="options",
    market="us",
    columns={
        "date": "quotedate",
        "ticker": "optionroot",
        "expiry": "expiration",
        "close": "last",
        "quantity": "volume",
        "underlying_price": "underlying_last",
    },
    zero_is_missing=("close", "bid", "ask", "underlying_price"),
)


class NoHeaderError(RefusedFileError):
    """No row names the columns of a known kind."""


class NotReadError(NoHeaderError):
    """A table that is understood, and holds nothing to store. A workbook goes on without it."""


@dataclass(frozen=True)
class Header:
    """A recognised header.

    `source` is tidy, cboe, yahoo, fred, sgs, wide, layout, or the name of an export's kind.
    """

    cells: Sequence[str]
    source: str
    kind: Kind
    places: dict[str, int]  # of each tidy column among the cells
    layout: Layout | None = None
    export: Export | None = None

    @cached_property
    def names(self) -> list[str]:
        return [plain(cell) for cell in self.cells]


def find_header(rows: Sequence[Sequence[str]], layouts: Mapping[str, Layout]) -> tuple[int, Header]:
    """The first row that is a header, with its index."""
    for index, cells in enumerate(rows):
        if header := _recognise(cells, layouts):
            return index, header
    raise NoHeaderError(nearest_kind(rows))


def _recognise(cells: Sequence[str], layouts: Mapping[str, Layout]) -> Header | None:
    names = [plain(cell) for cell in cells]
    for title, layout in layouts.items():
        if header := _by_layout(cells, layout, "layout", f"layout {title}"):
            return header
    if header := _by_layout(cells, CBOE, "cboe", "a Cboe chain"):
        return header
    if header := _by_export(cells, names):
        return header
    if names[1:] and XP_TABLE.match(cells[0].strip()) and names[1].startswith(("posicao", "saldo")):
        return Header(cells, "xp_positions", Kind("xp_positions", "positions", ()), {})
    dates = [place for place, name in enumerate(names) if name in ("date", "observationdate")]
    if dates and any(FRED_SERIES.fullmatch(name.upper()) for name in names):
        return Header(cells, "fred", KINDS["rates"], {"date": dates[0]})
    if len(cells) == 2 and names[0] == "observationdate":
        raise RefusedFileError(
            f"FRED series {cells[1]} is not a rate of known convention (DTB4WK, DTB3, DTB6, DTB1YR,"
            " DGS*, DFF, EFFR, SOFR); map it in gregas.toml under [files.layouts.NAME]"
        )
    is_titled = any(SGS_SERIES.match(cell.strip()) for cell in cells[1:])
    if (is_titled and names[0] in ("data", "date")) or set(names) - {""} == {"data", "valor"}:
        first = names.index("date" if names[0] == "date" else "data")
        second = names.index("valor") if "valor" in names else 1
        return Header(cells, "sgs", KINDS["rates"], {"date": first, "rate": second})
    return _by_kind(cells, names) or _as_wide(cells, names)


def _by_kind(cells: Sequence[str], names: Sequence[str]) -> Header | None:
    places = {name: places_of(kind, names) for name, kind in KINDS.items()}
    complete = [name for name, kind in KINDS.items() if not _missing(kind, places[name])]
    if not complete and _is_book_of_values(names, places["positions"]):
        complete = ["positions"]
    if not _may_be_prices(names, places):
        complete = [name for name in complete if name != "prices"]
    elif _is_yahoo(names) and "ticker" not in places["prices"]:
        date = names.index("date" if "date" in names else "price")
        return Header(cells, "yahoo", KINDS["prices"], {"date": date})
    if not _may_be_contracts(names, places):
        complete = [name for name in complete if name != "contracts"]
    if "positions" in complete and not places["positions"].keys() & {"portfolio", "side"}:
        # Quotes have a ticker and a quantity too. The reader looks at their rows.
        is_quoted = "date" in places["positions"] and not MARKET_HEADERS.isdisjoint(names)
        is_income = not _INCOME_HEADERS.isdisjoint(names)
        if is_quoted or is_income or set(complete) - {"positions", "contracts"}:
            complete.remove("positions")
    if not complete:
        return None
    if {"dividends", "splits"} <= set(complete):
        raise RefusedFileError("has both amount and factor: keep dividends and splits apart")
    found = places[complete[0]]
    _refuse_repeats(cells, names, found)
    return Header(cells, "tidy", KINDS[complete[0]], found)


def _by_export(cells: Sequence[str], names: Sequence[str]) -> Header | None:
    for marks, what in NOT_READ.items():
        if has_marks(marks, names):
            raise NotReadError(f"it is {what}")
    for export in (each for each in EXPORTS if has_marks(each.marks, names)):
        kind = export.kind
        places = places_of(kind, names)
        for column in (c for c in kind.columns if c.is_required and c.name not in places):
            theirs = column.aliases.partition(",")[0] or column.name
            raise RefusedFileError(f"looks like {kind.name} but has no column {theirs}")
        _refuse_repeats(cells, names, places)
        return Header(cells, kind.name, kind, places, export=export)
    return None


def _as_wide(cells: Sequence[str], names: Sequence[str]) -> Header | None:
    """A date, and for the most part tickers. A US ticker is told only beside a US index."""
    places = places_of(KINDS["prices"], names)
    if places.keys() != {"date"}:
        return None
    symbols = {
        p: c.strip().upper() for p, c in enumerate(cells) if names[p] and p != places["date"]
    }
    sure = {p: s for p, s in symbols.items() if _LISTED_SERIES.fullmatch(s) or s in B3.indices}
    if sure and all(s.startswith("^") and s != "^BVSP" for s in sure.values()):
        sure |= {p: s for p, s in symbols.items() if re.fullmatch("[A-Z]{1,5}", cells[p].strip())}
    if not sure or 2 * len(sure) < len(symbols):
        return None
    places |= {symbol: place for place, symbol in sure.items()}
    _refuse_repeats(cells, names, places)
    return Header(cells, "wide", KINDS["prices"], places)


def _missing(kind: Kind, places: Mapping[str, int]) -> list[str]:
    # A file of one series may leave its name to --ticker, and a book to --portfolio.
    excused = ["ticker"] if kind.name in ("prices", "dividends", "splits") else ["portfolio"]
    return [name for name in kind.required if name not in places and name not in excused]


def _is_book_of_values(names: Sequence[str], places: Mapping[str, int]) -> bool:
    found = places_of(BY_VALUE, names, places).keys()
    is_said = "value" in names or not found.isdisjoint({"proxy", "net_assets"})
    return found >= {"ticker", "value"} and (
        "portfolio" in found or "proxy" in found or (is_said and "date" not in found)
    )


def _may_be_prices(names: Sequence[str], places: Mapping[str, Mapping[str, int]]) -> bool:
    """Options or positions short of a column still have a date, a ticker and a price."""
    if places["options"].keys() & {"strike", "expiry", "style"}:
        return False
    if places["positions"].keys() & {"portfolio", "side"} or "underlying" in places["futures"]:
        return False
    close = names[places["prices"]["close"]] if "close" in places["prices"] else None
    return not (close in ("price", "preco") and "quantity" in places["positions"])


def _may_be_contracts(names: Sequence[str], places: Mapping[str, Mapping[str, int]]) -> bool:
    """Quotes whose price has an unknown header still have every term."""
    if places["options"].keys() & {"close", "bid", "ask", "trades", "quantity"}:
        return False
    spare = {name for place, name in enumerate(names) if place not in places["contracts"].values()}
    return "date" not in places["contracts"] or spare <= _DESCRIPTIONS


def _is_yahoo(names: Sequence[str]) -> bool:
    has_dates = "date" in names or "price" in names[:1]
    has_bars = "adjclose" in names or {"open", "high", "low", "volume"} <= set(names)
    return has_dates and "close" in names and has_bars


def _by_layout(cells: Sequence[str], layout: Layout, source: str, title: str) -> Header | None:
    exact = [cell.strip().casefold() for cell in cells]
    names = [plain(cell) for cell in cells]
    fixed = {}
    for ours, theirs in layout.columns.items():
        if theirs.strip().casefold() in exact:
            fixed[ours] = exact.index(theirs.strip().casefold())
        elif plain(theirs) and plain(theirs) in names:
            fixed[ours] = names.index(plain(theirs))
        else:
            return None
    kind = KINDS[layout.kind]
    places = places_of(kind, names, fixed)
    places = {name: place for name, place in places.items() if name not in layout.constants}
    missing = [name for name in _missing(kind, places) if name not in layout.constants]
    if kind.name == "options" and "ticker" in missing:
        missing.remove("ticker")  # it is made from the contract's terms
    if missing:
        raise RefusedFileError(f"matches {title} but has no column for {', '.join(missing)}")
    _refuse_repeats(cells, exact, places)
    return Header(cells, source, kind, places, layout)


def _refuse_repeats(cells: Sequence[str], names: Sequence[str], places: Mapping[str, int]) -> None:
    for name, place in places.items():
        twins = [repr(cell) for cell, n in zip(cells, names, strict=True) if n == names[place]]
        if len(twins) > 1:
            raise RefusedFileError(f"columns {' and '.join(twins)} both give {name}: keep one")
