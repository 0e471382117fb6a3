"""Finds the header among a file's first rows and tells from it what the file holds."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.tables.kinds import KINDS, Kind, plain

HEADER_SEARCH_ROWS = 50
FRED_SERIES = re.compile(r"DTB(3|6|4WK|1YR)|DGS[1-9]\d?(MO)?|DFF|EFFR|SOFR")
_DESCRIPTIONS = {"", "isin", "name", "nome", "description", "descricao", "note", "notes", "obs"}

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


@dataclass(frozen=True)
class Header:
    """A recognised header. `source` is tidy, cboe, yahoo, fred or layout."""

    cells: Sequence[str]
    source: str
    kind: Kind
    places: dict[str, int]  # of each tidy column among the cells
    layout: Layout | None = None

    @property
    def names(self) -> list[str]:
        return [plain(cell) for cell in self.cells]


def find_header(rows: Sequence[Sequence[str]], layouts: Mapping[str, Layout]) -> tuple[int, Header]:
    """The first row that is a header, with its index."""
    for index, cells in enumerate(rows):
        if header := _recognise(cells, layouts):
            return index, header
    raise NoHeaderError(_nearest_kind(rows))


def _recognise(cells: Sequence[str], layouts: Mapping[str, Layout]) -> Header | None:
    names = [plain(cell) for cell in cells]
    for title, layout in layouts.items():
        if header := _by_layout(cells, layout, "layout", f"layout {title}"):
            return header
    if header := _by_layout(cells, CBOE, "cboe", "a Cboe chain"):
        return header
    dates = [place for place, name in enumerate(names) if name in ("date", "observationdate")]
    if dates and any(FRED_SERIES.fullmatch(name.upper()) for name in names):
        return Header(cells, "fred", KINDS["rates"], {"date": dates[0]})
    if len(cells) == 2 and names[0] == "observationdate":
        raise RefusedFileError(
            f"FRED series {cells[1]} is not a rate of known convention (DTB4WK, DTB3, DTB6, DTB1YR,"
            " DGS*, DFF, EFFR, SOFR); map it in gregas.toml under [files.layouts.NAME]"
        )

    places = {name: places_of(kind, names) for name, kind in KINDS.items()}
    complete = [name for name, kind in KINDS.items() if not _missing(kind, places[name])]
    if not _may_be_prices(names, places):
        complete = [name for name in complete if name != "prices"]
    elif _is_yahoo(names) and "ticker" not in places["prices"]:
        date = names.index("date" if "date" in names else "price")
        return Header(cells, "yahoo", KINDS["prices"], {"date": date})
    if not _may_be_contracts(names, places):
        complete = [name for name in complete if name != "contracts"]
    if not complete:
        return None
    if {"dividends", "splits"} <= set(complete):
        raise RefusedFileError("has both amount and factor: keep dividends and splits apart")
    found = places[complete[0]]
    _refuse_repeats(cells, names, found)
    return Header(cells, "tidy", KINDS[complete[0]], found)


def places_of(kind: Kind, names: Sequence[str], fixed: Mapping[str, int] = {}) -> dict[str, int]:
    places = dict(fixed)
    for column in kind.columns:
        found = (names.index(header) for header in column.headers if header in names)
        place = next((place for place in found if place not in places.values()), None)
        if place is not None:
            places.setdefault(column.name, place)
    return places


def _missing(kind: Kind, places: Mapping[str, int]) -> list[str]:
    # A file of one series may leave its name to --ticker.
    excused = ["ticker"] if kind.name in ("prices", "dividends", "splits") else []
    return [name for name in kind.required if name not in places and name not in excused]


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


def _nearest_kind(rows: Sequence[Sequence[str]]) -> str:
    best_score, message = 0.0, ""
    for cells in rows:
        names = [plain(cell) for cell in cells]
        for kind in KINDS.values():
            places = places_of(kind, names)
            if kind.name == "contracts" and places_of(KINDS["options"], names).keys() - places:
                continue
            missing = [name for name in kind.required if name not in places]
            score = 1 - len(missing) / len(kind.required) + 0.05 * len(places)
            if missing and len(places) > 1 and score >= best_score:
                spare = {n: cells[i] for i, n in enumerate(names) if i not in places.values()}
                wanted = ", ".join(_with_near_miss(name, spare) for name in missing)
                best_score = score
                message = (
                    f"looks like {kind.name} but has no column for {wanted}. Its header is: "
                    f"{', '.join(cells)[:300]}. Rename the columns, or map them in gregas.toml"
                    " under [files.layouts.NAME]"
                )
    if message:
        return message
    kinds = "; ".join(f"{kind.name} ({', '.join(kind.required)})" for kind in KINDS.values())
    start = " ".join(rows[0])[:60] if rows else ""
    return f"not a recognised file: it begins {start!r}, and no row is the header of {kinds}"


def _with_near_miss(name: str, spare: Mapping[str, str]) -> str:
    near = difflib.get_close_matches(plain(name), spare, 1, 0.7)
    return f"{name} (is it {spare[near[0]]!r}?)" if near else name
