"""COTAHIST's fixed-width layout, and the compiled loop that turns its lines into columns."""

from dataclasses import dataclass

import numba
import numpy as np
import polars as pl
import pyarrow as pa

LINE_LENGTH = 245

# B3's names for the fields of a quote, as Python slices.
DATA = (2, 10)
CODBDI = (10, 12)
CODNEG = (12, 24)
TPMERC = (24, 27)
NOMRES = (27, 39)
MODREF = (52, 56)
PREULT = (108, 121)
PREOFC = (121, 134)
PREOFV = (134, 147)
TOTNEG = (147, 152)
QUATOT = (152, 170)
PREEXE = (188, 201)
INDOPC = (201, 202)
DATVEN = (202, 210)
FATCOT = (210, 217)
PTOEXE = (217, 230)
CODISI = (230, 242)

SPOT, CALL, PUT = 10, 70, 80
INDEX_CALL_GROUP, INDEX_PUT_GROUP = 74, 75
FIRST_DAY_OF_REAL = 8947  # 1994-07-01, in days since 1970
UNREADABLE = -(2**31)

# Bits of a row's `flags`.
IS_CALL, IS_PUT, IS_INDEX, IS_MARKED_EUROPEAN = 1, 2, 4, 8

# What can be wrong with a row, in the order of the bits of its `faults`.
FAULTS = (
    ("market (TPMERC)", TPMERC),
    ("date (DATA)", DATA),
    ("ticker (CODNEG)", CODNEG),
    ("currency (MODREF)", MODREF),
    ("close (PREULT)", PREULT),
    ("quotation factor (FATCOT)", FATCOT),
    ("trades (TOTNEG)", TOTNEG),
    ("bid (PREOFC)", PREOFC),
    ("ask (PREOFV)", PREOFV),
    ("quantity (QUATOT)", QUATOT),
    ("expiry (DATVEN)", DATVEN),
    ("strike (PREEXE)", PREEXE),
    ("strike in points (PTOEXE)", PTOEXE),
)

OLD_CURRENCY = 1000  # counted after the thousand market codes
MAX_OTHER_LINES = 8

_CR, _LF, _SPACE, _SLASH, _ZERO, _END_OF_FILE = 13, 10, 32, 47, 48, 26
_DAYS_BEFORE_MONTH = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])

_inlined = numba.njit(inline="always", error_model="numpy")


@dataclass(frozen=True)
class Scan:
    """One block of whole lines. Line numbers count from 1 within the block."""

    rows: pl.DataFrame  # spot and option quotes, and those of an unreadable market
    skipped: np.ndarray  # the other quotes by market code, then OLD_CURRENCY
    lines: int
    # Header, trailer and damage: line number, quotes before it, text. Scanning stops at the eighth.
    other_lines: list[tuple[int, int, str]]

    @property
    def quotes(self) -> int:
        return self.rows.height + int(self.skipped.sum())


def scan_block(block: bytes | memoryview) -> Scan:
    """Prices are per share or in index points; zero bids and asks are null."""
    data = np.frombuffer(block, np.uint8)
    capacity = len(data) // LINE_LENGTH
    small = np.empty((5, capacity), np.int32)
    large = np.empty((4, capacity), np.int64)
    money = np.empty((5, capacity), np.float64)
    tickers = np.zeros((capacity, 16), np.uint8)
    skipped = np.zeros(OLD_CURRENCY + 1, np.int64)
    others = np.empty((MAX_OTHER_LINES, 4), np.int64)
    count, lines, other_count = _scan(data, small, large, money, tickers, skipped, others)

    columns = {
        **dict(zip(("date", "expiry", "flags", "faults", "start"), small, strict=True)),
        **dict(zip(("line", "isin", "trades", "quantity"), large, strict=True)),
        **dict(zip(("close", "bid", "ask", "strike", "multiplier"), money, strict=True)),
    }
    series = [
        pl.Series(name, values[:count], nan_to_null=name in ("bid", "ask"))
        for name, values in columns.items()
    ]
    series[:2] = [days.cast(pl.Date) for days in series[:2]]
    # Arrow holds a string of up to 12 bytes in place, after its length, so nothing is copied.
    views = pa.Array.from_buffers(pa.string_view(), count, [None, pa.py_buffer(tickers)])
    other_lines = [
        (line, quotes, bytes(block[start:stop]).decode("latin-1"))
        for line, quotes, start, stop in others[:other_count].tolist()
    ]
    return Scan(pl.DataFrame([*series, pl.Series("ticker", views)]), skipped, lines, other_lines)


def isin_text(code: int) -> str:
    """The inverse of the `isin` column's encoding."""
    return np.base_repr(code, 36) if code > 0 else "blank or unreadable"


@_inlined
def _number(line: np.ndarray, field: tuple[int, int]) -> int:
    value = 0
    largest = 0
    for place in range(field[0], field[1]):
        digit = line[place] ^ _ZERO
        largest = max(largest, digit)
        value = value * 10 + digit
    return value if largest <= 9 else UNREADABLE


@_inlined
def _days(line: np.ndarray, field: tuple[int, int]) -> int:
    """Days since 1970. Years beyond 2099 are refused, so that every fourth year is a leap year."""
    year = _number(line, (field[0], field[0] + 4))
    month = _number(line, (field[0] + 4, field[0] + 6))
    day = _number(line, (field[0] + 6, field[1]))
    if not (1970 <= year <= 2099 and 1 <= month <= 12 and day >= 1):
        return UNREADABLE
    is_leap = year % 4 == 0
    day_of_year = _DAYS_BEFORE_MONTH[month - 1] + (is_leap and month > 2) + day
    if day_of_year > _DAYS_BEFORE_MONTH[month] + (is_leap and month >= 2):
        return UNREADABLE
    return (year - 1970) * 365 + (year - 1969) // 4 + day_of_year - 1


@_inlined
def _isin(line: np.ndarray) -> int:
    """The ISIN read as a number in base 36, which joins faster than text; 0 if it is none."""
    code = 0
    for place in range(CODISI[0], CODISI[1]):
        byte = line[place]
        if ord("A") <= byte <= ord("Z"):
            code = code * 36 + byte - (ord("A") - 10)
        elif _ZERO <= byte <= ord("9"):
            code = code * 36 + byte - _ZERO
        else:
            return 0
    return code


@_inlined
def _holds(line: np.ndarray, start: int, text: bytes) -> bool:
    for place in range(len(text)):  # noqa: SIM110 (numba has no `all` over a generator)
        if line[start + place] != text[place]:
            return False
    return True


@_inlined
def _is_marked_european(line: np.ndarray) -> bool:
    """The name's first word is the root and an E: VALEE is European, VALE is not."""
    stop = NOMRES[0]
    while stop < NOMRES[1] and line[stop] != _SPACE and line[stop] != _SLASH:
        stop += 1
    return stop - NOMRES[0] > 4 and line[stop - 1] == ord("E")


@_inlined
def _copy_ticker(line: np.ndarray, tickers: np.ndarray, row: int) -> bool:
    """Write an Arrow string view, left empty unless the ticker is printable ASCII."""
    length = 0
    for place in range(CODNEG[1] - CODNEG[0]):
        byte = line[CODNEG[0] + place]
        if not _SPACE <= byte <= ord("~"):
            return False
        if byte != _SPACE:
            length = place + 1
    tickers[row, 0] = length
    for place in range(length):
        tickers[row, 4 + place] = line[CODNEG[0] + place]
    return length > 0


@_inlined
def _read_quote(
    line: np.ndarray,
    market: int,
    row: int,
    small: np.ndarray,
    large: np.ndarray,
    money: np.ndarray,
    tickers: np.ndarray,
) -> None:
    is_option = market in (CALL, PUT)
    group = _number(line, CODBDI)
    is_index = _holds(line, CODISI[0] + 6, b"IND") or _holds(line, CODNEG[0], b"IBOV11 ")
    is_index |= is_option and INDEX_CALL_GROUP <= group <= INDEX_PUT_GROUP
    date, expiry = _days(line, DATA), _days(line, DATVEN)
    close, bid, ask = _number(line, PREULT), _number(line, PREOFC), _number(line, PREOFV)
    trades, quantity = _number(line, TOTNEG), _number(line, QUATOT)
    strike, factor = _number(line, PREEXE), _number(line, FATCOT)
    # With an indexed strike on a share, PTOEXE is in another unit, such as dollars.
    takes_points = strike == 0 and (is_index or line[INDOPC[0]] == _ZERO)
    points = _number(line, PTOEXE) if takes_points else 0

    faults = (market < 0) | (date < 0) << 1 | (not _copy_ticker(line, tickers, row)) << 2
    faults |= (not _holds(line, MODREF[0], b"R$")) << 3 | (close < 0) << 4 | (factor <= 0) << 5
    if is_option:
        faults |= (trades < 0) << 6 | (bid < 0) << 7 | (ask < 0) << 8 | (quantity < 0) << 9
        faults |= (expiry < 0) << 10 | (strike < 0) << 11 | (points < 0) << 12

    small[0, row], small[1, row], small[3, row] = date, expiry, faults
    small[2, row] = (
        IS_CALL * (market == CALL)
        | IS_PUT * (market == PUT)
        | IS_INDEX * is_index
        | IS_MARKED_EUROPEAN * _is_marked_european(line)
    )
    large[1, row], large[2, row], large[3, row] = _isin(line), trades, quantity
    # An index stays in points: its factor scales the cash per contract instead.
    cents = 100.0 if is_index else 100.0 * factor
    money[0, row] = close / cents
    money[1, row] = bid / cents if bid else np.nan
    money[2, row] = ask / cents if ask else np.nan
    money[3, row] = points / (cents * 10_000) if takes_points else strike / cents
    money[4, row] = 1.0 / factor if is_index else 1.0


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _scan(
    data: np.ndarray,
    small: np.ndarray,
    large: np.ndarray,
    money: np.ndarray,
    tickers: np.ndarray,
    skipped: np.ndarray,
    others: np.ndarray,
) -> tuple[int, int, int]:
    size = len(data)
    start = rows = lines = quotes = other_count = 0
    while start < size and other_count < MAX_OTHER_LINES:
        lines += 1
        stop = start + LINE_LENGTH
        has_full_length = stop == size or (stop < size and data[stop] in (_CR, _LF))
        if has_full_length and _holds(data, start, b"01") and data[stop - 1] != _CR:
            quotes += 1
            line = data[start:stop]
            market = _number(line, TPMERC)
            if market >= 0 and market not in (SPOT, CALL, PUT):
                skipped[market] += 1
            elif not _holds(line, MODREF[0], b"R$") and 0 <= _days(line, DATA) < FIRST_DAY_OF_REAL:
                skipped[OLD_CURRENCY] += 1
            else:
                _read_quote(line, market, rows, small, large, money, tickers)
                small[4, rows], large[0, rows] = start, lines
                rows += 1
        else:
            stop = start
            is_blank = True
            while stop < size and data[stop] != _CR and data[stop] != _LF:
                is_blank &= data[stop] in (_SPACE, _END_OF_FILE)
                stop += 1
            if not is_blank:
                others[other_count, 0], others[other_count, 1] = lines, quotes
                others[other_count, 2], others[other_count, 3] = start, stop
                other_count += 1
        start = stop + 1 + (stop + 1 < size and data[stop] == _CR and data[stop + 1] == _LF)
    return rows, lines, other_count
