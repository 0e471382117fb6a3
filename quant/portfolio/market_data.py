"""The market's rows that value a portfolio, and a contract's spot and strike on any date."""

from typing import NamedTuple

import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.markets import Market
from gregas.quant.portfolio.holdings import CONTRACT

STAND_IN_SESSIONS = 20  # for which a close or a volatility may stand in for a later one
_LOWEST_STRIKE = 0.01


class MarketData(NamedTuple):
    market: Market
    terms: pl.DataFrame  # of `holdings.known_terms`
    analytics: pl.DataFrame  # option_analytics of the held contracts
    surfaces: pl.DataFrame  # the rows of vol_surfaces that have parameters
    closes: pl.DataFrame  # date, ticker, close, return_status
    futures: pl.DataFrame  # date, ticker, expiry, settlement
    index_settlements: pl.DataFrame  # date, ticker, settlement
    garch_vols: pl.DataFrame  # date, underlying, vol
    vertices: pl.DataFrame  # curve_vertices
    events: pl.DataFrame  # of `corporate_events`
    renames: pl.DataFrame  # old_ticker, new_ticker, date


def with_latest(rows: pl.DataFrame, history: pl.DataFrame, by: list[str], on: str) -> pl.DataFrame:
    """Join each row's latest `history`, whose date becomes the column `on`."""
    return rows.sort("date").join_asof(
        history.rename({"date": on}).sort(on, maintain_order=True),
        left_on="date",
        right_on=on,
        by=by or None,
        check_sortedness=False,
    )


def with_recent(
    rows: pl.DataFrame, history: pl.DataFrame, by: list[str], name: str
) -> pl.DataFrame:
    """Join the last value of `name` since the row's `oldest` date, dated in `<name>_on`."""
    found = with_latest(rows, history.select("date", *by, name).drop_nulls(), by, f"{name}_on")
    is_recent = pl.col(f"{name}_on") >= pl.col("oldest")
    return found.with_columns(pl.when(is_recent).then(pl.col(name, f"{name}_on")))


def with_spot(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add spot, is_spot_current, oldest and surface_on to rows of date, underlying and `is_live`.

    A live option takes the spot that its chain was quoted against. A close may be carried.
    """
    rows = rows.with_columns(oldest=pl.Series(data.market.shift(rows["date"], -STAND_IN_SESSIONS)))
    chain_spots = data.surfaces.select("date", "underlying", surface="spot").unique()
    closes = data.closes.select("date", "close", underlying="ticker")
    rows = with_recent(rows, closes, ["underlying"], "close")
    rows = with_recent(rows, chain_spots, ["underlying"], "surface")
    close, quoted = (
        pl.when(pl.col(f"{name}_on") == pl.col("date")).then(name) for name in ("close", "surface")
    )
    todays = pl.coalesce(pl.when("is_live").then(quoted), close, quoted)
    carried = (pl.col("close") - pl.col("dividend")) / pl.col("factor")
    return with_events(rows, data.events, "close_on", "date").with_columns(
        spot=pl.coalesce(todays, pl.when(carried > 0).then(carried)),
        is_spot_current=todays.is_not_null(),
    )


def with_strike(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add style and the last strike known, moved as the exchange moves it at each ex-date since.

    Undated terms are taken to be those of the row's `held_on` date.
    """
    terms = data.terms.select("date", *CONTRACT, "strike", "style", "is_dated")
    rows = with_latest(rows, terms, CONTRACT, "strike_on").with_columns(
        pl.when("is_dated").then("strike_on").otherwise("held_on").alias("strike_on")
    )
    lowered = pl.col("strike") - pl.col("dividend") * data.market.protects_dividends
    return with_events(rows, data.events, "strike_on", "date").with_columns(
        strike=(lowered / pl.col("factor")).clip(_LOWEST_STRIKE)
    )
