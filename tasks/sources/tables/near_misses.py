"""Says which kind an unrecognised table is likeliest to be, and what it lacks."""

import difflib
import re
from collections.abc import Mapping, Sequence

from gregas.tasks.file_kinds import KINDS, Column, Kind, places_of, plain
from gregas.tasks.sources.tables.tickers import first_holding

# A slip of a letter or two. Anything looser offers `Adj Close` for close and `due_date` for date.
_LEAST_LIKENESS = 0.85
_LEAST_SCORE = 0.4  # about the share of a kind's columns that are there
_KNOWN_HEADERS = {name for kind in KINDS.values() for c in kind.columns for name in c.headers}
_ADJUSTED_CLOSE = re.compile(
    r"(?=.*(close|fech|preco|price|cota))(?!.*(nao|un|not)a[dj]).*(adj|ajust)"
)
# As Profit writes them: a ticker, a date, perhaps a time, then four prices and the volumes.
_BAR = re.compile(
    r"\S+ [\d/.-]{8,10}(?P<time> \d\d?:\d\d(:\d\d)?( [AP]M)?)?( [\d.,]+\u2063?){4,8} *"
)
# Files tend to have a column that is nearly this one.
_MEANINGS = {
    "close": " (as traded, not adjusted)",
    "ex_date": " (the first session without the right, which follows the data com)",
}


def nearest_kind(rows: Sequence[Sequence[str]]) -> str:
    """It quotes none of the rows, which may name their owner."""
    best_score, message = _LEAST_SCORE, ""
    for cells in rows:
        names = [plain(cell) for cell in cells]
        for kind in KINDS.values():
            places = places_of(kind, names)
            missing = [c for c in kind.columns if c.name in _lacking(kind, places)]
            score = 1 - len(missing) / len(_needed(kind)) + 0.05 * len(places)
            if kind.name == "contracts" and places_of(KINDS["options"], names).keys() - places:
                continue
            if kind.name == "contracts" and not places.keys() & {"underlying", "strike", "expiry"}:
                continue
            if kind.name == "bonds" and not places.keys() >= {"ticker", "rate"}:
                continue
            if kind.name == "positions" and not places.keys() & {"portfolio", "side", "quantity"}:
                continue
            if missing and len(places) > 1 and score >= best_score:
                spare = {n: cells[i] for i, n in enumerate(names) if i not in places.values()}
                best_score, message = score, _what_it_lacks(kind, missing, spare)
    if message:
        return message
    # A CSV's lines come split at each separator in turn.
    well_split = [row for row in rows if len(row) > 1 and not re.search("[;\t|]", "".join(row))]
    for bar in filter(None, (_BAR.fullmatch(" ".join(row)) for row in well_split)):
        if bar["time"]:
            return "intraday bars, not daily closes: export daily ones"
        return (
            "daily bars with no header: export them with one, or add a line that names each column"
        )
    if ticker := first_holding(well_split):
        return (
            f"looks like a book, with {ticker}, but no row heads its columns ticker (ativo) and "
            "quantity (quantidade). Put the holdings in one table under those headers, or export "
            "Posição from B3's investor area"
        )
    kinds = ", ".join(KINDS)
    return f"not a recognised file: no row is the header of {kinds} or of a known export"


def _needed(kind: Kind) -> list[str]:
    return [name for name in kind.required if name != "portfolio"]


def _lacking(kind: Kind, places: Mapping[str, int]) -> list[str]:
    return [name for name in _needed(kind) if name not in places]


def _what_it_lacks(kind: Kind, missing: Sequence[Column], spare: Mapping[str, str]) -> str:
    if any(c.name == "close" for c in missing) and any(map(_ADJUSTED_CLOSE.match, spare)):
        return (
            f"looks like {kind.name}, but its closes are adjusted and only traded ones are "
            "stored: export it again without adjustment for dividends and splits"
        )
    wanted = ", ".join(_with_near_miss(column, spare) for column in missing)
    return (
        f"looks like {kind.name} but has no column for {wanted}. Add what it lacks, or map "
        "another header to it in gregas.toml under [files.layouts.NAME]"
    )


def _with_near_miss(column: Column, spare: Mapping[str, str]) -> str:
    unknown = [name for name in spare if name not in _KNOWN_HEADERS]
    for header in column.headers:
        for near in difflib.get_close_matches(header, unknown, 1, _LEAST_LIKENESS):
            if abs(len(near) - len(header)) <= 1:
                return f"{column.name} (is it {spare[near]!r}?)"
    return column.name + _MEANINGS.get(column.name, "")
