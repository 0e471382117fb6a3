"""What a portfolio holds at each close: its rows, less what has expired, plus what that left."""

from collections.abc import Mapping

import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.portfolio import holdings
from gregas.quant.portfolio.holdings import CASH, CONTRACT, UNITS, delivers_shares
from gregas.quant.portfolio.market_data import MarketData, with_latest, with_spot, with_strike
from gregas.quant.portfolio.renames import under_new_names

SIGN = pl.when(pl.col("type") == "call").then(1.0).otherwise(-1.0)
# Exchanges exercise what is a cent in the money. Half of one absorbs an adjusted strike's residue.
IS_IN_THE_MONEY = SIGN * (pl.col("spot") - pl.col("strike")) >= 0.005
_RESIDUE = 1e-9  # of the gross quantity: what is left when deliveries cancel


def holdings_of(
    in_force: pl.DataFrame, data: MarketData, multipliers: Mapping[str, float]
) -> pl.DataFrame:
    """One row per portfolio, date, ticker and expiry, from `holdings.rows_in_force`.

    Adds underlying, type (null for what is unknown), multiplier, is_reused and `delivered`: the
    part of the quantity that an exercise brought.
    """
    market, date = data.market, pl.col("date")
    rows = under_new_names(in_force, data.renames, "ticker")
    rows = _with_shares_and_cash(_with_latest_terms(rows, data), data)
    rows = under_new_names(rows, data.renames, "underlying")
    # An unknown contract stays for good, or a mistyped expiry would make it vanish unnoticed.
    rows = rows.filter((date <= pl.col("last")).fill_null(True) | delivers_shares(market))
    held = holdings.size_positions(rows, data.terms, data.events, market, multipliers)
    return _with_deliveries(held.with_columns(delivered=0.0), data)


def _with_latest_terms(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Each row's contract, with the type and underlying last known: the exchange's, once quoted."""
    rows = holdings.match_contracts(rows, data.terms, data.market)
    terms = data.terms.select("date", *CONTRACT, "type", "underlying")
    return with_latest(rows.drop("type", "underlying"), terms, CONTRACT, "known_on").with_columns(
        pl.when(pl.col("last").is_not_null()).then(pl.col("type", "underlying"))
    )


def _with_shares_and_cash(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """What is no contract is a share from its first close, or while its options give a spot."""
    is_unmatched = pl.col("type").is_null()
    first_closes = data.closes.group_by("ticker").agg(first_close=pl.col("date").min())
    candidates = with_spot(
        rows.filter(is_unmatched).select("date", underlying="ticker", is_live=False).unique(), data
    ).select("date", "surface_on", ticker="underlying")
    is_cash = is_unmatched & pl.col("ticker").is_in(CASH[data.market.name])
    is_priced = (pl.col("first_close") <= pl.col("date")) | pl.col("surface_on").is_not_null()
    is_share = is_unmatched & ~is_cash & is_priced.fill_null(False)
    return (
        rows.join(first_closes, on="ticker", how="left")
        .join(candidates, on=["date", "ticker"], how="left")
        .with_columns(
            type=pl.when(is_share)
            .then(pl.lit("share"))
            .when(is_cash)
            .then(pl.lit("cash"))
            .otherwise("type"),
            underlying=pl.when(is_share).then("ticker").otherwise("underlying"),
            expiry=pl.when(~is_share & ~is_cash).then("expiry"),
        )
    )


def _with_deliveries(held: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """From its last close, an option in the money is its shares and the cash paid for them.

    The option's own row stays for that close, or for good if no spot tells how it ended.
    """
    market = data.market
    options = held.filter(delivers_shares(market))
    options = options.with_columns(last=pl.Series(market.shift(options["expiry"], 0)))
    ended = options.filter(pl.col("last") <= pl.col("date"))
    if ended.is_empty():
        return held
    key = [*CONTRACT, "underlying", "last"]
    at_expiry = ended.select(*key, date="last", held_on="last", is_live=False).unique()
    at_expiry = with_strike(with_spot(at_expiry, data), data).select(*key, "spot", "strike")
    ended = with_events(ended.join(at_expiry, on=key), data.events, "last", "date")
    exercised = ended.filter(IS_IN_THE_MONEY).with_columns(shares=SIGN * UNITS)

    def brought(kind: str, ticker: pl.Expr, quantity: pl.Expr) -> pl.DataFrame:
        return exercised.with_columns(
            ticker=ticker,
            expiry=pl.lit(None, pl.Date),
            underlying=pl.when(kind == "share").then("underlying"),
            type=pl.lit(kind),
            multiplier=1.0,
            quantity=quantity,
            delivered=quantity,
        ).select(held.columns)

    shares = pl.col("shares")
    paid = -shares / pl.col("factor") * pl.col("strike")
    gone = ended.filter(pl.col("last") < pl.col("date"), pl.col("spot").is_not_null())
    parts = (
        held.join(gone, on=["portfolio", "date", *CONTRACT], how="anti"),
        brought("share", pl.col("underlying"), shares),
        brought("cash", pl.lit(CASH[market.name][0]), paid),
    )
    return (
        pl.concat(parts)
        .group_by("portfolio", "date", *CONTRACT)
        .agg(
            pl.col("underlying", "type", "multiplier").max(),
            pl.col("quantity", "delivered").sort().sum(),
            pl.col("is_reused").any(),
            gross=pl.col("quantity").abs().max(),
        )
        .filter(pl.col("quantity").abs() > _RESIDUE * pl.col("gross"))
        .select(held.columns)
    )
