"""Sentences that warn of what a portfolio holds, each naming the tickers concerned."""

import polars as pl

from gregas.quant.bonds import BONDS
from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR, UNVALUED
from gregas.quant.products.contract import UNITS
from gregas.quant.products.option import SIGN

_NAMED_AT_MOST = 10
_FARTHEST_STRIKE = 20  # times the spot, or that fraction of it


def notices(positions: pl.DataFrame) -> list[str]:
    """For rows of portfolio_positions: what is not valued, is stale, or delivers shares."""
    rows = positions.drop_nulls("caveats").sort("portfolio", "date", "ticker", "expiry")
    rows = rows.with_columns(caveat=pl.col("caveats").str.split(SEPARATOR), shares=SIGN * UNITS)
    groups = rows.explode("caveat").partition_by("portfolio", "date", "caveat", as_dict=True)
    return _odd_strikes(positions) + [
        f"Portfolio {portfolio!r} on {date}: {text}"
        for (portfolio, date, caveat), own in groups.items()
        if (text := _sentence(str(caveat), own.rows(named=True)))
    ]


def lapsed_notices(matched: pl.DataFrame) -> list[str]:
    """For rows of `holdings.match_contracts`: the contracts that a book lists past their end."""
    lapsed = matched.filter(pl.col("last") < pl.col("date")).sort("portfolio", "ticker")
    return [
        f"Portfolio {portfolio!r} on {date}: "
        + _listed([f"{_sized(row)} expired on {row['expiry']}" for row in own.to_dicts()])
        + ". What has expired is no longer held."
        for (portfolio, date), own in lapsed.partition_by("portfolio", "date", as_dict=True).items()
    ]


def _odd_strikes(positions: pl.DataFrame) -> list[str]:
    ratio = pl.col("strike") / pl.col("spot")
    odd = positions.filter(~ratio.is_between(1 / _FARTHEST_STRIKE, _FARTHEST_STRIKE))
    return [
        f"Portfolio {portfolio!r} on {date}: check the units of the strike of "
        + _listed([f"{row['ticker']} ({_number(row['strike'])})" for row in own.to_dicts()])
        + ", which is far from the spot."
        for (portfolio, date), own in odd.partition_by("portfolio", "date", as_dict=True).items()
    ]


def _sized(row: dict) -> str:
    return f"{_named(row)} ({_number(row['quantity'])})"


def _named(row: dict) -> str:
    """A bond's ticker is only its kind."""
    is_bond = row["ticker"] in BONDS and row["expiry"]
    return f"{row['ticker']} {row['expiry']}" if is_bond else str(row["ticker"])


def _sentence(caveat: str, rows: list[dict]) -> str | None:
    sized = [_sized(row) for row in rows]
    if caveat == "already_expired":
        ended = [f"{it} expired on {row['expiry']}" for it, row in zip(sized, rows, strict=True)]
        return (
            f"{_listed(ended)}. Its terms or its settlement are unknown, so it cannot be valued, "
            "and whatever it delivered after the date of its row is in no figure."
        )
    if caveat in UNVALUED:
        return f"{_listed(sized)} cannot be valued, and is in no figure. {MEANINGS[caveat]}"
    if caveat == "stale_spot":
        return (
            f"there is no price of the day for {_listed([row['underlying'] for row in rows])}, so "
            "an earlier one stands in. If its ticker changed, load the rename."
        )
    if caveat == "carried_price":
        return (
            f"there is no price of the day for {_listed([_named(row) for row in rows])}, so it is "
            "carried on the latest curve."
        )
    if caveat == "risk_not_measured":
        total = _number(sum(abs(row["value"]) for row in rows))
        return (
            f"the risk of {total} is not measured, for want of a proxy with prices: "
            f"{_listed(sized)}. It counts in net assets."
        )
    if caveat == "possible_split":
        return f"{_listed([row['underlying'] for row in rows])}: {MEANINGS[caveat]}"
    if caveat == "delivery_due":
        due = [
            f"{name} would {'buy' if row['shares'] > 0 else 'sell'} {_number(abs(row['shares']))} "
            f"{row['underlying']} at {_number(row['strike'])} on {row['expiry']}"
            for name, row in zip(sized, rows, strict=True)
        ]
        return f"exercise or assignment is near, with delivery of shares: {_listed(due)}."
    if caveat == "expired":
        return f"{_listed(sized)} expired at this close, and is in no later figure."
    if caveat == "delivered":
        brought = [f"{row['ticker']} ({_number(row['delivered'])})" for row in rows]
        return (
            f"exercise, assignment or redemption delivered {_listed(brought)}, which the figures "
            "include until the portfolio's next date."
        )
    return None


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = len(names) - _NAMED_AT_MOST
    return ", ".join(names[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")


def _number(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")
