"""COTAHIST's fixed-width layout, and the compiled loop that turns its lines into arrays.

Both are in one file because numba's cache notices changes to this file only.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from gregas.quant.support.kernels import cached

LINE_LENGTH = 245

# B3's names for the fields of a quote, as Python slices.
DATA = (2, 10)
CODBDI = (10, 12)
CODNEG = (12, 24)
TPMERC = (24, 27)
NOMRES = (27, 39)
ESPECI = (39, 49)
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
DISMES = (242, 245)

SPOT, CALL, PUT = 10, 70, 80
INDEX_CALL_GROUP, INDEX_PUT_GROUP = 74, 75
FIRST_DAY_OF_REAL = 8947  # 1994-07-01, in days since 1970
UNREADABLE = -(2**31)

# Bits of a row's `flags`.
IS_CALL, IS_EUROPEAN = 1, 2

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

_CR, _LF, _SPACE, _SLASH, _ZERO, _END_OF_FILE = 13, 10, 32, 47, 48, 26
_DAYS_BEFORE_MONTH = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])
_BASE_36 = np.full(256, -1)
_BASE_36[list(b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")] = range(36)
_EACH_BYTE = 0x0101010101010101
_QUOTE, _REAL, _INDEX_KIND, _IBOV11 = (
    int.from_bytes(text, "little") for text in (b"01", b"R$", b"IND", b"IBOV11 ")
)

# Nothing here allocates, and counting references to the arrays would triple the time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_compiled = register_jitable(forceinline=True, **_OPTIONS)


class Columns(NamedTuple):
    """What `scan` fills: options from the first row down, other quotes from the last row up."""

    date: np.ndarray  # days since 1970
    expiry: np.ndarray
    ticker: np.ndarray  # Arrow string views: a length, then up to 12 bytes in place
    paper: np.ndarray  # the ISIN in base 36, 0 if there is none, negative for an index
    flags: np.ndarray
    close: np.ndarray  # per share, or in index points
    bid: np.ndarray  # NaN when there is none
    ask: np.ndarray
    strike: np.ndarray
    multiplier: np.ndarray
    trades: np.ndarray
    quantity: np.ndarray
    line: np.ndarray
    start: np.ndarray  # the line's offset in its block
    faults: np.ndarray
    # Of spot rows, and filled only if they are given.
    distribution: np.ndarray = np.empty(0, "i4")  # negative if unreadable
    marker: np.ndarray = np.empty(0, "i4")  # the three bytes after the share's class, such as EDB

    @classmethod
    def allocate(cls, rows: int) -> "Columns":
        kinds = {
            **dict.fromkeys(("date", "expiry", "start", "faults"), "i4"),
            **dict.fromkeys(("distribution", "marker"), "i4"),
            **dict.fromkeys(("paper", "trades", "quantity", "line"), "i8"),
            **dict.fromkeys(("close", "bid", "ask", "strike", "multiplier"), "f8"),
            "ticker": "16u1",
            "flags": "u1",
        }
        return cls(**{name: np.empty(rows, kind) for name, kind in kinds.items()})


class Progress(NamedTuple):
    lines: int = 0
    quotes: int = 0
    options: int = 0
    spots: int = 0


def _load_word(typing: Any, data: Any, start: Any) -> Any:
    """Eight bytes from any offset, the first in the lowest place. There is no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.gep(array.data, [arguments[1]])
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return numba.int64(data, numba.int64), generate


_word: Any = intrinsic(_load_word)


@_compiled
def _text(line: np.ndarray, start: int, length: int) -> int:
    return _word(line, start) & ((1 << 8 * length) - 1)


@_compiled
def _digits(line: np.ndarray, stop: int, count: int) -> int:
    """The last `count` digits before `stop`, up to eight, all read at once."""
    word = (_word(line, stop - 8) ^ _ZERO * _EACH_BYTE) & (-1 << 8 * (8 - count))
    if (word | (word + 6 * _EACH_BYTE)) & ~(0x0F * _EACH_BYTE):
        return UNREADABLE
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
    return (word * 10_000 + (word >> 32)) & 0xFFFFFFFF


@_compiled
def _number(line: np.ndarray, field: tuple[int, int]) -> int:
    start, stop = field
    width = stop - start
    low = _digits(line, stop, min(width, 8))
    middle = _digits(line, stop - 8, min(width - 8, 8)) if width > 8 else 0
    high = _digits(line, stop - 16, width - 16) if width > 16 else 0
    return UNREADABLE if low | middle | high < 0 else (high * 10**8 + middle) * 10**8 + low


@_compiled
def _days(line: np.ndarray, field: tuple[int, int]) -> int:
    """Days since 1970. Years beyond 2099 are refused, so that every fourth year is a leap year."""
    number = _number(line, field)
    year, month, day = number // 10_000, number // 100 % 100, number % 100
    if not (1970 <= year <= 2099 and 1 <= month <= 12 and day >= 1):
        return UNREADABLE
    is_leap = year % 4 == 0
    day_of_year = _DAYS_BEFORE_MONTH[month - 1] + (is_leap and month > 2) + day
    if day_of_year > _DAYS_BEFORE_MONTH[month] + (is_leap and month >= 2):
        return UNREADABLE
    return (year - 1970) * 365 + (year - 1969) // 4 + day_of_year - 1


@_compiled
def _isin(line: np.ndarray) -> int:
    code = signs = 0
    for place in range(CODISI[0], CODISI[1]):
        digit = _BASE_36[line[place]]
        code = code * 36 + digit
        signs |= digit
    return code if signs >= 0 else 0


@_compiled
def _is_marked_european(line: np.ndarray) -> bool:
    """The name's first word is the root and an E: VALEE is European, VALE is not."""
    stop = NOMRES[0]
    while stop < NOMRES[1] and line[stop] != _SPACE and line[stop] != _SLASH:
        stop += 1
    return stop - NOMRES[0] > 4 and line[stop - 1] == ord("E")


@_compiled
def _copy_ticker(line: np.ndarray, view: np.ndarray) -> bool:
    """Leave the view empty unless the ticker is one word of printable ASCII."""
    length = letters = 0
    for place in range(CODNEG[1] - CODNEG[0]):
        byte = line[CODNEG[0] + place]
        is_blank = byte == _SPACE
        view[4 + place] = 0 if is_blank else byte
        length = length if is_blank else place + 1
        letters += (byte > _SPACE) & (byte <= ord("~"))
    view[0], view[1], view[2], view[3] = length, 0, 0, 0
    if letters != length:
        view[:] = 0
    return view[0] > 0


@_compiled
def _read_quote(line: np.ndarray, market: int, out: Columns, row: int) -> None:
    is_option = market in (CALL, PUT)
    is_index = _text(line, CODISI[0] + 6, 3) == _INDEX_KIND or _text(line, CODNEG[0], 7) == _IBOV11
    is_index |= is_option and INDEX_CALL_GROUP <= _number(line, CODBDI) <= INDEX_PUT_GROUP
    date, expiry = _days(line, DATA), _days(line, DATVEN)
    close, bid, ask = _number(line, PREULT), _number(line, PREOFC), _number(line, PREOFV)
    trades, quantity = _number(line, TOTNEG), _number(line, QUATOT)
    strike, factor = _number(line, PREEXE), _number(line, FATCOT)
    # With an indexed strike on a share, PTOEXE is in another unit, such as dollars.
    takes_points = strike == 0 and (is_index or line[INDOPC[0]] == _ZERO)
    points = _number(line, PTOEXE) if takes_points else 0

    faults = (market < 0) | (date < 0) << 1 | (not _copy_ticker(line, out.ticker[row])) << 2
    faults |= (_text(line, MODREF[0], 2) != _REAL) << 3 | (close < 0) << 4 | (factor <= 0) << 5
    if is_option:
        faults |= (trades < 0) << 6 | (bid < 0) << 7 | (ask < 0) << 8 | (quantity < 0) << 9
        faults |= (expiry < 0) << 10 | (strike < 0) << 11 | (points < 0) << 12
    elif row < min(len(out.distribution), len(out.marker)):
        out.distribution[row] = _number(line, DISMES)
        out.marker[row] = _text(line, ESPECI[0] + 4, 3)

    out.date[row], out.expiry[row], out.faults[row] = date, expiry, faults
    out.trades[row], out.quantity[row] = trades, quantity
    out.paper[row] = -_text(line, CODNEG[0], 4) if is_index else _isin(line)
    out.flags[row] = IS_CALL * (market == CALL) | IS_EUROPEAN * (
        is_index or _is_marked_european(line)
    )
    # An index stays in points: its factor scales the cash per contract instead.
    lot = factor if factor > 0 else np.nan
    cents = 100.0 if is_index else 100.0 * lot
    out.multiplier[row] = 1.0 / lot if is_index else 1.0
    out.close[row] = close / cents
    out.bid[row] = bid / cents if bid else np.nan
    out.ask[row] = ask / cents if ask else np.nan
    out.strike[row] = points / (cents * 10_000) if takes_points else strike / cents


@cached(**_OPTIONS)
def scan(
    data: np.ndarray, out: Columns, done: Progress, skipped: np.ndarray, others: np.ndarray
) -> tuple[Progress, int]:
    """Read more whole lines; return the progress so far and the rows filled in `others`.

    `out` needs a row per 245 bytes of the file. `skipped` counts quotes by market code, then
    OLD_CURRENCY. A line that is neither blank nor a quote goes to `others` as its number, the
    quotes before it, its start and its stop. Scanning ends when `others` is full.
    """
    size = len(data)
    lines, quotes, options, spots = done
    start = other_count = 0
    while start < size and other_count < len(others):
        lines += 1
        stop = start + LINE_LENGTH
        is_full = stop == size or (stop < size and data[stop] in (_CR, _LF))
        if is_full and _text(data, start, 2) == _QUOTE and data[stop - 1] not in (_CR, _LF):
            quotes += 1
            line = data[start:stop]
            market = _number(line, TPMERC)
            if market >= 0 and market not in (SPOT, CALL, PUT):
                skipped[market] += 1
            elif _text(line, MODREF[0], 2) != _REAL and 0 <= _days(line, DATA) < FIRST_DAY_OF_REAL:
                skipped[OLD_CURRENCY] += 1
            else:
                is_option = market in (CALL, PUT)
                row = options if is_option else len(out.line) - 1 - spots
                options, spots = options + is_option, spots + (not is_option)
                out.start[row], out.line[row] = start, lines
                _read_quote(line, market, out, row)
        else:
            stop = start
            is_blank = True
            while stop < size and data[stop] not in (_CR, _LF):
                is_blank &= data[stop] in (_SPACE, _END_OF_FILE)
                stop += 1
            if not is_blank:
                others[other_count, 0], others[other_count, 1] = lines, quotes
                others[other_count, 2], others[other_count, 3] = start, stop
                other_count += 1
        start = stop + 1 + (stop + 1 < size and data[stop] == _CR and data[stop + 1] == _LF)
    return Progress(lines, quotes, options, spots), other_count


def rehearse() -> None:
    """Have `scan` compiled, and cached, for the arguments that it gets from a file."""
    counts = np.zeros(OLD_CURRENCY + 1, np.int64), np.empty((1, 4), np.int64)
    scan(np.frombuffer(b"\n", np.uint8), Columns.allocate(1), Progress(), *counts)
