"""What every reader returns: typed rows for the input tables, with an account of the file."""

import datetime as dt
from dataclasses import dataclass, field

import polars as pl

CASH = "CAIXA"  # the ticker of a book's cash, in reais
DATE_RANGE = (dt.date(1950, 1, 1), dt.date(2100, 12, 31))  # the calendars' reach

SCHEMAS: dict[str, pl.Schema] = {
    "option_quotes": pl.Schema(
        {
            "date": pl.Date,
            "ticker": pl.String,
            "underlying": pl.String,
            "type": pl.String,  # call, put
            "style": pl.String,  # american, european
            "strike": pl.Float64,
            "expiry": pl.Date,
            "close": pl.Float64,  # null when the series did not trade but has a bid and an ask
            "bid": pl.Float64,
            "ask": pl.Float64,
            "trades": pl.Int64,
            "quantity": pl.Int64,
            "multiplier": pl.Float64,  # cash per point of premium per contract
            "underlying_price": pl.Float64,  # the spot when the quote was taken
        }
    ),
    "prices": pl.Schema(
        {"date": pl.Date, "ticker": pl.String, "close": pl.Float64}
        | {"quantity": pl.Int64, "bid": pl.Float64, "ask": pl.Float64}
    ),
    "futures": pl.Schema(
        {
            "date": pl.Date,
            "ticker": pl.String,
            "underlying": pl.String,  # the loader fills this and the expiry, if the ticker tells
            "expiry": pl.Date,
            "settlement": pl.Float64,
            "settlement_rate": pl.Float64,  # DI1 only, as published, annual decimal
        }
    ),
    "curve_vertices": pl.Schema(
        {
            "date": pl.Date,
            "curve": pl.String,
            "business_days": pl.Int64,
            "rate": pl.Float64,  # decimal, compounded once a year on the market's day count
        }
    ),
    "bond_prices": pl.Schema(
        {
            "date": pl.Date,
            "ticker": pl.String,
            "expiry": pl.Date,
            "rate": pl.Float64,  # annual decimal
            "price": pl.Float64,
        }
    ),
    "dividends": pl.Schema({"ticker": pl.String, "ex_date": pl.Date, "amount": pl.Float64}),
    "splits": pl.Schema({"ticker": pl.String, "ex_date": pl.Date, "factor": pl.Float64}),
    "renames": pl.Schema({"old_ticker": pl.String, "new_ticker": pl.String, "date": pl.Date}),
    "index_settlements": pl.Schema(
        {"date": pl.Date, "ticker": pl.String, "settlement": pl.Float64}
    ),
    "positions": pl.Schema(
        {
            "portfolio": pl.String,
            "ticker": pl.String,
            "quantity": pl.Float64,
            "date": pl.Date,
            "expiry": pl.Date,  # or a bond's maturity
            "value": pl.Float64,  # only of an asset held by its value, whose quantity is the same
            "proxy": pl.String,
            "beta": pl.Float64,
            "net_assets": pl.Float64,
        }
    ),
    "contracts": pl.Schema(
        {
            "ticker": pl.String,
            "expiry": pl.Date,
            "underlying": pl.String,
            "type": pl.String,
            "strike": pl.Float64,
            "style": pl.String,
            "multiplier": pl.Float64,
            "date": pl.Date,  # from which the terms are known; null if always
        }
    ),
    "reference_premiums": pl.Schema(
        {
            "date": pl.Date,
            "ticker": pl.String,
            "underlying": pl.String,  # the loader fills this and the expiry, from the known terms
            "expiry": pl.Date,
            "premium": pl.Float64,
        }
    ),
}

# `line` is the row's place in its file, from 1. `problem` sends the row to quarantine with that
# reason, and should quote the text that could not be read.
ORIGIN = pl.Schema({"line": pl.Int64, "problem": pl.String})


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file that the file does not say itself."""

    ticker: str | None = None
    year: int | None = None  # of an index history
    date_order: str | None = None  # dmy, mdy
    decimal: str | None = None  # comma, point
    encoding: str | None = None
    portfolio: str | None = None  # names a book, or picks one out of a file of several
    date: dt.date | None = None  # of a book
    funds: tuple[str, ...] = ()  # names or CNPJs to pick out of a file of many funds


@dataclass(frozen=True)
class Parsed:
    """A file's rows by input table.

    Every row read is either in `frames` or counted in `skipped`. Rows of one day's dividends,
    splits or positions stay apart: the loader combines them.
    """

    kind: str
    frames: dict[str, pl.DataFrame]
    rows_read: int
    skipped: dict[str, int] = field(default_factory=dict)  # reason: rows
    market: str | None = None  # b3 or us, when the format says
    # True when the file is the whole record of its dates, so it replaces any file of its kind.
    is_complete: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how it was understood, where that is no cause for worry
    restated: int = 0  # rows of `frames` whose line gave another row too
    # From COTAHIST: date, ticker, isin, distribution and marker, which show corporate events.
    share_states: pl.DataFrame | None = None
    # By line, in B3's company files. The loader looks up the ticker, which the row only guesses.
    isins: dict[int, str] = field(default_factory=dict)
    is_selection: bool = False  # only some of the file's portfolios were asked for
    # From COTAHIST: date, ticker, expiry and the issuer's share, of options on baskets.
    basket_options: pl.DataFrame | None = None


def conform(table: str, frame: pl.DataFrame) -> pl.DataFrame:
    """Give `frame` the columns and types of an input table; absent columns become null."""
    schema = {**SCHEMAS[table], **ORIGIN}
    absent = [pl.lit(None, kind).alias(name) for name, kind in schema.items() if name not in frame]
    return frame.with_columns(absent).select(
        pl.col(name).cast(kind) for name, kind in schema.items()
    )
