"""The market's rows that value a portfolio, and each factor's level on any date."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.curves import with_rates
from gregas.quant.factors.smiles import smiles_of
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.surface import smiles_at
from gregas.quant.surface.wings import text_of

CONTRACT = ["ticker", "expiry"]
# The statuses of vol_surfaces that rest on quotes of that very day.
QUOTED_SURFACES = ("ok", "thin", "interpolated", "extrapolated")
MONTH = 21  # sessions: the term of the implied volatility that a share takes
STAND_IN_SESSIONS = 20  # for which a close or a volatility may stand in for a later one
CARRIED_SESSIONS = 63  # for which a bond's price may be carried on the curve
STRIKE_CUTS = "strike_cuts"  # in `MarketData.tables`: underlying, date and cut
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
    tables: Mapping[str, pl.DataFrame] = {}  # those that products name in `Product.tables`
    trading: pl.DataFrame | None = None  # date, ticker, expiry, volume, bid, ask


def with_factors(contracts: pl.DataFrame, data: MarketData, has_surface: pl.Expr) -> pl.DataFrame:
    """Add the market as it stood to rows of date, underlying and expiry. What is unknown is null.

    That is is_expired, business_days and years; the columns of `with_spot`; garch_vol; the
    discount curve's name and rate; and the smile's columns, with its dividend_yield and its
    volatility at the money. A row with no expiry has those of a month.
    """
    market, dates = data.market, contracts["date"]
    until = contracts["expiry"].fill_null(pl.Series(market.shift(dates, MONTH)))
    rows = contracts.with_columns(
        is_expired=dates >= pl.Series(market.shift(until, 0)),
        business_days=pl.Series(market.business_days(dates, until)),
        years=pl.Series(market.years(dates, until)).clip(0.0),
    )
    rows = with_spot(rows.with_columns(is_live=has_surface & ~pl.col("is_expired")), data)
    garch_vols = data.garch_vols.rename({"vol": "garch_vol"})
    rows = with_recent(rows, garch_vols, ["underlying"], "garch_vol")
    return _with_smile(with_rates(rows, data.vertices, market), data)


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
    return with_events(rows, _strike_events(data), "strike_on", "date").with_columns(
        strike=(lowered / pl.col("factor")).clip(_LOWEST_STRIKE)
    )


def _strike_events(data: MarketData) -> pl.DataFrame:
    """B3 takes a dividend off strikes net of tax, so the cut that quoted series show prevails."""
    if (cuts := data.tables.get(STRIKE_CUTS)) is None or cuts.is_empty():
        return data.events
    cuts = cuts.rename({"date": "ex_date"})
    events = data.events.join(cuts, on=["underlying", "ex_date"], how="left", maintain_order="left")
    return events.with_columns(amount=pl.coalesce("cut", "amount"))


def with_settlement(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add a future's `settlement` of the day."""
    key = ["date", *CONTRACT]
    return rows.join(data.futures.select(*key, "settlement"), on=key, how="left")


def with_final_level(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add what a contract that expires on the date settles against: the index, else the spot."""
    index = data.index_settlements.select("date", underlying="ticker", index_level="settlement")
    return rows.join(index, on=["date", "underlying"], how="left").with_columns(
        final_level=pl.coalesce("index_level", "spot"),
        is_final_level_current=pl.col("is_spot_current") | pl.col("index_level").is_not_null(),
    )


def is_reached(data: MarketData) -> pl.Expr:
    """Whether the market has rates of the row's date, so that a price can be carried to it."""
    own = data.vertices.filter(pl.col("curve").is_in(data.market.curves))
    return pl.col("date").is_in(own["date"].unique().implode())


def overnight_rates(dates: pl.Series, data: MarketData) -> pl.Series:
    """The annual overnight rate of each date, else the start of its curve; null with neither."""
    market, days = data.market, dates.to_frame("date").with_columns(business_days=1)
    short_rates = data.vertices.filter(pl.col("curve").is_in(sorted(market.short_rates)))
    rates = with_rates(days, short_rates, market)["rate"]
    if rates.has_nulls():
        return rates.fill_null(with_rates(days, data.vertices, market)["rate"])
    return rates


def overnight_growth(rows: pl.DataFrame, data: MarketData) -> pl.Expr:
    """What one unit becomes from `date` to `end`, at the overnight rate of `date`."""
    years = data.market.business_days(rows["date"], rows["end"]) / SESSIONS_PER_YEAR
    return pl.lit((1 + overnight_rates(rows["date"], data)) ** pl.Series(years))


def _with_smile(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """The latest surface's smile, on the day's spot and curve; with none, a flat one at GARCH."""
    smile = smiles_at(data.surfaces, rows.select("underlying", "years", date="surface_on"))

    def known(values: np.ndarray) -> pl.Expr:
        return pl.lit(pl.Series(values, nan_to_null=True))

    quoted = data.surfaces.filter(pl.col("status").is_in(QUOTED_SURFACES))
    quoted = quoted.select("date", "underlying", is_surface_quoted=True).unique()
    discount = (1 + pl.col("rate")) ** -pl.col("years")
    net_of_yield = known(smile.forward * smile.discount / smile.spot).fill_null(1.0)
    rows = rows.with_columns(
        discount=discount,
        forward=pl.col("spot") * net_of_yield / discount,
        ssvi_theta=known(smile.theta).fill_null(pl.col("garch_vol") ** 2 * pl.col("years")),
        ssvi_rho=known(smile.rho).fill_null(0.0),
        ssvi_psi=known(smile.psi).fill_null(0.0),
    )
    at_the_money = pl.when(pl.col("years") > 0).then(pl.col("ssvi_theta") / pl.col("years")).sqrt()
    return rows.with_columns(
        wings=pl.when("is_live").then(text_of(smile.wings)),
        dividend_yield=known(smiles_of(rows).dividend_yield),
        vol=at_the_money,
        smile_vol=at_the_money,
    ).join(quoted, on=["date", "underlying"], how="left")
