"""What the spelling of a B3 ticker gives away. The patterns suit both `re` and polars."""

import re
from collections.abc import Iterable, Sequence

from gregas.quant import listed_futures
from gregas.quant.futures import MONTH_LETTERS

_ROOT = "[A-Z][A-Z0-9]{3}"
SHARE = rf"{_ROOT}\d\d?"
OPTION = rf"{_ROOT}[A-X]\d{{1,4}}(?:[A-Z]\d?)?"  # a weekly series ends in W1, A2 and so on
FUTURE = rf"[A-Z][A-Z0-9]{{2}}[{MONTH_LETTERS}]\d\d"
# After a share's code, F marks an odd lot, T a forward and B the organised counter.
LISTED = rf"(?:{OPTION}|{FUTURE}|{SHARE}[FTB]?)"
# The futures whose ticker tells their terms.
KNOWN_FUTURE = listed_futures.TICKER

_IN_TEXT = re.compile(rf"(?i)\b{LISTED}\b")
_WHOLE_NUMBER = re.compile(r"[-+(]?(\d+([.,]0+)?|\d{1,3}([., ]\d{3})+([.,]00)?)[-)]?")


def option_type(ticker: str) -> str | None:
    """The fifth letter is the month: A to L for calls, M to X for puts."""
    if not re.fullmatch(OPTION, ticker):
        return None
    return "call" if ticker[4] <= "L" else "put"


def first_holding(rows: Iterable[Sequence[str]]) -> str | None:
    """The first ticker, if the rows with one mostly have a whole number too, as a book's do."""
    found = [
        (match[0].upper(), any(_WHOLE_NUMBER.fullmatch(cell.strip()) for cell in row))
        for row in rows
        if (match := _IN_TEXT.search(" ".join(row)))
    ]
    held = [ticker for ticker, has_count in found if has_count]
    return held[0] if held and 2 * len(held) >= len(found) else None
