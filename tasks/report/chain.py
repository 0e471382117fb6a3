"""The day's option chain, with Greeks, style and liquidity."""

import datetime as dt
from collections.abc import Iterator

import polars as pl

from gregas import sql
from gregas.tasks.report.blocks import Block, Column, Note, Section, table
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import cents, fixed, percent, whole

_SERIES_PER_TYPE = 10
_MAX_EXPIRIES = 6
_LEAST_DAYS = 5  # in the last week a chain says little about volatility


def section(scope: Scope) -> Section:
    return Section(
        "chain",
        "Option chains",
        "Gamma is the change of delta for a 1% rise of the underlying, vega the change of price "
        "per volatility point, and theta per session. Liquidity is thin with few trades, and "
        "stale where the last trade lies outside the bid and ask.",
        scope.for_each_underlying(_underlying),
    )


def expiries(scope: Scope, name: str) -> pl.DataFrame:
    """The day's expiries, the most traded first, but those in their last week at the end."""
    return scope.rows(sql.query("report/expiries"), name=name, least_days=_LEAST_DAYS)


def no_chain(scope: Scope, name: str) -> Note:
    last = scope.rows(
        "SELECT max(date) FROM internal.input_days "
        "WHERE table_name = 'option_quotes' AND key = $name AND date <= $date",
        name=name,
    ).item()
    if last == scope.date:
        return Note(f"The quotes of {last} are loaded but not computed: run `gregas run`.")
    return Note(f"No quotes on {scope.date}." + (f" The last are of {last}." if last else ""))


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    listed = expiries(scope, name)
    if listed.is_empty():
        yield no_chain(scope, name)
        return
    columns = [
        Column("Expiry", "expiry"),
        Column("Business days", "business_days", whole),
        Column("Series quoted", "series", whole),
        Column("Traded", "traded", whole),
        Column("With a VaR", "eligible", whole),
        Column("Trades", "trades", whole),
        Column("At-the-money volatility", "atm_vol", percent()),
        Column("Rate", "rate", percent(2)),
        Column("Curve", "curve"),
    ]
    shown = listed.head(_MAX_EXPIRIES).sort("expiry")
    caption = f"{name}, expiries on {scope.date}"
    if len(shown) < len(listed):
        caption += f": the {len(shown)} most traded of {len(listed)}"
    yield table(caption, shown, columns)
    yield _chain(scope, name, listed["expiry"][0], listed["series"][0])


def _chain(scope: Scope, name: str, expiry: dt.date, series: int) -> Block:
    rows = scope.rows(
        sql.query("report/chain"), name=name, expiry=expiry, per_type=_SERIES_PER_TYPE
    )
    unit, spot = scope.price_unit(name), rows["spot"][0]
    price, greek = (whole, fixed(1)) if (spot or 0) >= 10_000 else (cents, fixed(3))
    columns = [
        Column("Ticker", "ticker"),
        Column("Type", "type"),
        Column("Style", "style"),
        *(Column(key.title(), key, price, unit) for key in ("strike", "bid", "ask", "price")),
        Column("Trades", "trades", whole),
        Column("Contracts", "quantity", whole),
        Column("Liquidity", "liquidity"),
        Column("Implied vol", "implied_vol", percent()),
        Column("Delta", "delta", fixed(2)),
        Column("Gamma", "gamma", fixed(3)),
        Column("Vega", "vega", greek, unit),
        Column("Theta", "theta", greek, unit),
        Column("Caveat", "caveat"),
    ]
    optional = ("style", "bid", "ask", "trades", "quantity")
    unknown = [each for each in columns if each.key in optional and not rows[each.key].count()]
    note = f"The calls and the puts nearest the money: {len(rows)} of {series:,} series."
    if unknown:
        note += f" Not in the data: {', '.join(each.title.lower() for each in unknown)}."
    if rows["is_american_put"].any():
        note += " American puts are priced as European ones."
    level = "no spot price" if spot is None else f"spot {price(spot)} {unit}"
    caption = f"{name}, expiry {expiry}, {level}"
    return table(caption, rows, [each for each in columns if each not in unknown], note)
