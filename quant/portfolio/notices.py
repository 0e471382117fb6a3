"""Sentences that warn of what a portfolio holds, each naming the tickers concerned."""

import polars as pl

from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR, UNVALUED
from gregas.quant.portfolio.delivery import SIGN
from gregas.quant.portfolio.holdings import UNITS

_NAMED_AT_MOST = 10


def notices(positions: pl.DataFrame) -> list[str]:
    """For rows of portfolio_positions: what is not valued, is stale, or delivers shares."""
    rows = positions.drop_nulls("caveats").sort("portfolio", "date", "ticker", "expiry")
    rows = rows.with_columns(caveat=pl.col("caveats").str.split(SEPARATOR), shares=SIGN * UNITS)
    groups = rows.explode("caveat").partition_by("portfolio", "date", "caveat", as_dict=True)
    return [
        f"Portfolio {portfolio!r} on {date}: {text}"
        for (portfolio, date, caveat), own in groups.items()
        if (text := _sentence(str(caveat), own.rows(named=True)))
    ]


def _sentence(caveat: str, rows: list[dict]) -> str | None:
    sized = [f"{row['ticker']} ({_number(row['quantity'])})" for row in rows]
    if caveat in UNVALUED:
        return f"{_listed(sized)} cannot be valued, and is in no figure. {MEANINGS[caveat]}"
    if caveat == "stale_spot":
        return (
            f"there is no price of the day for {_listed([row['underlying'] for row in rows])}, so "
            "an earlier one stands in. If its ticker changed, load the rename."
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
    if caveat == "delivered":
        brought = [f"{row['ticker']} ({_number(row['delivered'])})" for row in rows]
        return (
            f"exercise or assignment at expiry delivered {_listed(brought)}, which the figures "
            "include until the portfolio's next date."
        )
    return None


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = len(names) - _NAMED_AT_MOST
    return ", ".join(names[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")


def _number(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")
