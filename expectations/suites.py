"""One suite per input table. A row that fails a check goes to quarantine with its reason.

Thin, stale or crossed quotes pass: they are ordinary data, and get a status later.
"""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from gregas.expectations.checks import LARGEST, Check, at_least, between, equal, not_null
from gregas.quant.calendars import interest_calendar
from gregas.quant.futures import DI1, DI1_FACE_VALUE
from gregas.quant.listed_futures import PTAX
from gregas.quant.markets import B3, MARKETS, US

_DATES = (dt.datetime(1950, 1, 1), dt.datetime(2100, 12, 31))  # the calendars' reach
_RATES = (-0.05, 1.0)
_END_OF_HIGH_INFLATION = dt.date(1995, 7, 1)  # Brazilian rates passed 100% a year before it
_STRIKE_SCALE = 10
_BOND_RATES = (-0.25, 0.6)  # an NTN-B's real rate swings widely in its last weeks
_LARGEST_LFT_SPREAD = 0.03
_DOLLARS = (0.5, 50.0)
_UNIT_PRICES = (1_000, 150_000)


def suite_parameters() -> dict[str, Any]:
    """Tomorrow has come in some time zone. The clock is read at each load."""
    return {"tomorrow": dt.datetime.combine(dt.date.today() + dt.timedelta(days=1), dt.time())}


def _present(*columns: str) -> list[Check]:
    return [not_null(f"{name}_present", f"{name} is missing", pl.col(name)) for name in columns]


def _positive(*columns: str) -> list[Check]:
    return [
        between(
            f"{name}_positive", f"{name} is not a positive number", pl.col(name), 1e-15, LARGEST
        )
        for name in columns
    ]


def _not_negative(*columns: str) -> list[Check]:
    return [
        between(f"{name}_not_negative", f"{name} is negative", pl.col(name), 0, LARGEST)
        for name in columns
    ]


def _one_of(column: str, *values: str) -> Check:
    reason = f"{column} is not {' or '.join(values)}"
    arguments = {"value_set": list(values)}
    return Check(
        f"{column}_known", reason, pl.col(column), "ExpectColumnValuesToBeInSet", arguments
    )


def _plausible_date(column: str) -> Check:
    reason = f"{column} is outside {_DATES[0].year} to {_DATES[1].year}"
    return between(f"{column}_plausible", reason, pl.col(column), *_DATES)


def _unique(*grain: str) -> Check:
    reason = f"the file has differing rows for one ({', '.join(grain)})"
    first, *rest = map(pl.col, grain)
    expectation = "ExpectCompoundColumnsToBeUnique"
    return Check("unique", reason, first, expectation, {"ignore_row_if": "never"}, tuple(rest))


def _latest_session(rows: pl.Series) -> pl.Series:
    """Each date's own session, or on a closed day the one before."""
    days = rows.struct.unnest()
    sessions = days["date"]
    for name in days["market"].drop_nulls().unique():
        is_its = days["market"] == name
        dates = days["date"].filter(is_its).drop_nulls().unique()
        closed = dates.filter(~MARKETS[name].is_session(dates))
        if len(closed):
            moved = sessions.replace(closed, pl.Series(MARKETS[name].shift(closed, 0)))
            sessions = moved.zip_with(is_its.fill_null(False), sessions)
    return sessions


def _is_banking_day(dates: pl.Series) -> pl.Series:
    return pl.Series(np.is_busday(dates.to_numpy(), busdaycal=interest_calendar()))


def _dated_on_a_session(is_of_banks: pl.Expr | None = None) -> list[Check]:
    """Banks fix the dollar and price bonds on a few days on which the exchange is closed."""
    date, early = pl.col("date"), f"date is before {_DATES[0].year} or in the future"
    session = pl.struct("market", "date").map_batches(_latest_session, return_dtype=pl.Date)
    if is_of_banks is not None:
        is_open = date.map_batches(_is_banking_day, return_dtype=pl.Boolean)
        session = pl.when(is_of_banks & is_open).then(date).otherwise(session)
    return [
        between("date_plausible", early, date, _DATES[0], {"$PARAMETER": "tomorrow"}),
        equal("session", "the exchange was closed on date", date, session.alias("latest_session")),
    ]


def _expires_after_date() -> list[Check]:
    not_expired = at_least("not_expired", "expiry is before date", pl.col("expiry"), pl.col("date"))
    return [_plausible_date("expiry"), not_expired]


def _option_quotes() -> list[Check]:
    month = ["underlying", pl.col("date").dt.month_start()]
    scale = pl.col("strike") / pl.col("strike").median().over(month)
    # Shares do list strikes near zero, so only an index's give a wrong scale away.
    index_scale = pl.when(pl.col("underlying").is_in(sorted(B3.indices))).then(scale)
    any_price = pl.coalesce("close", "bid", "ask").alias("close_bid_or_ask")
    return [
        *_present("date", "ticker", "underlying", "type", "strike", "expiry"),
        *_dated_on_a_session(),
        *_expires_after_date(),
        _one_of("type", "call", "put"),
        _one_of("style", "american", "european"),
        *_positive("strike", "close", "multiplier", "underlying_price"),
        *_not_negative("bid", "ask", "trades", "quantity"),
        not_null("priced", "there is no close, bid or ask", any_price),
        between(
            "strike_scale",
            f"strike is over {_STRIKE_SCALE} times off the index's other strikes that month",
            index_scale,
            1 / _STRIKE_SCALE,
            _STRIKE_SCALE,
        ),
        _unique("date", "ticker", "expiry"),
    ]


def _closing_values(column: str, is_of_banks: pl.Expr | None = None) -> list[Check]:
    return [
        *_present("date", "ticker", column),
        *_dated_on_a_session(is_of_banks),
        *_positive(column),
        _unique("date", "ticker"),
    ]


def _plausible_rate(name: str, reason: str, rate: pl.Expr) -> Check:
    is_bounded = (pl.col("date") >= _END_OF_HIGH_INFLATION) | (pl.col("market") == US.name)
    return between(name, reason, pl.when(is_bounded | (rate < 0)).then(rate), *_RATES)


def _futures() -> list[Check]:
    years = (pl.col("expiry") - pl.col("date")).dt.total_days().clip(lower_bound=1) / 365
    rate = (DI1_FACE_VALUE / pl.col("settlement")).log() / years
    return [
        *_closing_values("settlement"),
        not_null(
            "contract_known",
            "the ticker does not tell its underlying and expiry: add those columns",
            pl.when(pl.col("expiry").is_not_null()).then("underlying").alias("dated_underlying"),
        ),
        *_expires_after_date(),
        _plausible_rate(
            "di1_price",
            "settlement is no plausible DI1 price (a PU, at most 100,000)",
            pl.when(pl.col("underlying") == DI1).then(rate),
        ),
        between(
            "unit_price",
            "settlement is no plausible DDI or DAP price (a PU, near 100,000 at expiry)",
            pl.when(pl.col("underlying").is_in(["DDI", "DAP"])).then("settlement"),
            *_UNIT_PRICES,
        ),
        between(
            "dollar_price",
            "settlement is no plausible DOL price (reais per 1,000 dollars)",
            pl.when(pl.col("underlying") == "DOL").then("settlement"),
            *(1000 * bound for bound in _DOLLARS),
        ),
        _plausible_rate("rate_plausible", "rate is outside -5% to 100%", pl.col("settlement_rate")),
    ]


def _prices() -> list[Check]:
    is_dollar = pl.col("ticker") == PTAX
    dollar = pl.when(is_dollar & (pl.col("date") >= _END_OF_HIGH_INFLATION)).then("close")
    return [
        *_closing_values("close", is_dollar),
        between("dollar_price", "PTAX is no plausible price of one dollar", dollar, *_DOLLARS),
    ]


def _bond_prices() -> list[Check]:
    ticker, rate = pl.col("ticker"), pl.col("rate")
    years = (pl.col("expiry") - pl.col("date")).dt.total_days() / 365.25
    # Only the LTN's price follows from so little. A wrong unit in either misses by far more.
    ratio = pl.when(ticker == "LTN").then(pl.col("price") * (1 + rate) ** years / 1000)
    bonds = _one_of("ticker", "LTN", "NTN-F", "NTN-B", "NTN-B PRINCIPAL", "LFT")
    return [
        *_present("date", "ticker", "expiry", "rate"),
        replace(bonds, reason="ticker is not LTN, NTN-F, NTN-B or LFT"),
        *_dated_on_a_session(pl.lit(True)),
        *_expires_after_date(),
        *_positive("price"),
        between("rate_plausible", "rate is outside -25% to 60%", rate, *_BOND_RATES),
        between(
            "spread_plausible",
            "an LFT's rate is its spread over the Selic: write 0.001 for 0.10%",
            pl.when(ticker == "LFT").then(rate),
            -_LARGEST_LFT_SPREAD,
            _LARGEST_LFT_SPREAD,
        ),
        between("price_agrees", "the LTN's price does not agree with its rate", ratio, 0.97, 1.03),
        _unique("date", "ticker", "expiry"),
    ]


def _curve_vertices() -> list[Check]:
    return [
        *_present("date", "curve", "business_days", "rate"),
        _plausible_date("date"),
        *_positive("business_days"),
        _plausible_rate(
            "rate_plausible", "rate is outside -5% to 100%: write 0.1365 for 13.65%", pl.col("rate")
        ),
        _unique("date", "curve", "business_days"),
    ]


def _events(column: str) -> list[Check]:
    return [*_present("ticker", "ex_date", column), _plausible_date("ex_date"), *_positive(column)]


def _positions() -> list[Check]:
    quantity = pl.col("quantity")
    return [
        *_present("portfolio", "ticker", "quantity"),
        between("quantity_finite", "quantity is not a number", quantity, -LARGEST, LARGEST),
        _plausible_date("date"),
        _plausible_date("expiry"),
    ]


def _contracts() -> list[Check]:
    return [
        *_present("ticker", "underlying", "type", "strike", "expiry"),
        _plausible_date("date"),
        *_expires_after_date(),
        _one_of("type", "call", "put"),
        _one_of("style", "american", "european"),
        *_positive("strike", "multiplier"),
        _unique("ticker", "expiry", "date"),
    ]


def _renames() -> list[Check]:
    return [
        *_present("old_ticker", "new_ticker", "date"),
        _plausible_date("date"),
        Check(
            "differs",
            "the new ticker is the old one",
            pl.col("old_ticker"),
            "ExpectSelectColumnValuesToBeUniqueWithinRecord",
            {"ignore_row_if": "any_value_is_missing"},
            (pl.col("new_ticker"),),
        ),
        Check(
            "unique",
            "the file has differing rows for one old_ticker",
            pl.col("old_ticker"),
            "ExpectColumnValuesToBeUnique",
            {},
        ),
        Check(
            "one_history",
            "a ticker continues only one history: of a merger, name the surviving share",
            pl.col("new_ticker"),
            "ExpectColumnValuesToBeUnique",
            {},
        ),
    ]


SUITES: dict[str, list[Check]] = {
    "option_quotes": _option_quotes(),
    "prices": _prices(),
    "bond_prices": _bond_prices(),
    "futures": _futures(),
    "curve_vertices": _curve_vertices(),
    "dividends": _events("amount"),
    "splits": _events("factor"),
    "renames": _renames(),
    "index_settlements": _closing_values("settlement"),
    "positions": _positions(),
    "contracts": _contracts(),
    "reference_premiums": _closing_values("premium"),
}
