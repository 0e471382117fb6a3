"""A price and Greeks for every share, option and future held, whether or not it traded."""

from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.chain.analytics import with_terms
from gregas.quant.chain.smile import with_smile_vol
from gregas.quant.corporate_events import with_events
from gregas.quant.factors.snapshot import CONTRACT, STAND_IN_SESSIONS, with_latest, with_recent
from gregas.quant.markets import Market
from gregas.quant.products.option import IS_OPTION
from gregas.quant.rates import continuous_rate_expr

MARKET_SOURCES = ("close", "mid", "settlement")

_MONTH = 21  # sessions: the term of the implied volatility that a share takes
_LOWEST_STRIKE = 0.01
_DAY = ["date", "underlying"]


class MarketData(NamedTuple):
    market: Market
    quotes: pl.DataFrame  # the held contracts: date, ticker, expiry, underlying, type, strike, ...
    analytics: pl.DataFrame  # option_analytics of the held contracts
    chains: pl.DataFrame  # option_analytics of all options with an implied volatility
    closes: pl.DataFrame  # date, ticker, close, return_status
    futures: pl.DataFrame  # date, ticker, expiry, settlement
    index_settlements: pl.DataFrame  # date, ticker, settlement
    garch_vols: pl.DataFrame  # date, underlying, vol
    vertices: pl.DataFrame  # curve_vertices
    events: pl.DataFrame  # of `corporate_events`


def mark_contracts(contracts: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Mark distinct rows of date, ticker, expiry, underlying and type.

    Adds mark, mark_source, the model's inputs, the Greeks of one unit, `is_expired`, and
    `is_current`: whether the mark rests on a price of that very day.
    """
    market = data.market
    rows = contracts.with_columns(
        oldest=pl.Series(market.shift(contracts["date"], -STAND_IN_SESSIONS)),
        month_on=pl.Series(market.shift(contracts["date"], _MONTH)),
    )
    last = market.shift(rows["expiry"].fill_null(rows["month_on"]), 0)
    rows = rows.with_columns(is_expired=pl.col("date") >= pl.Series(last))
    for step in (_with_own_quotes, _with_spot, _with_strike, _with_carry, _with_vol, _with_mark):
        rows = step(rows, data)
    return _with_greeks(rows)


def _with_own_quotes(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    key = ["date", *CONTRACT]
    own = data.analytics.select(
        *key, "price", "price_source", "implied_vol", own_spot="spot", own_yield="dividend_yield"
    )
    index = data.index_settlements.select("date", underlying="ticker", index_level="settlement")
    return (
        rows.join(own, on=key, how="left")
        .join(data.futures.select(*key, "settlement"), on=key, how="left")
        .join(index, on=_DAY, how="left")
    )


def _with_spot(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """An option takes the spot that its chain was quoted against; a close may be carried."""
    closes = data.closes.rename({"ticker": "underlying"})
    chain_spots = data.chains.group_by(_DAY).agg(chain_spot=pl.col("spot").median())
    rows = with_recent(rows, closes, ["underlying"], "close").join(chain_spots, on=_DAY, how="left")
    todays_close = pl.when(pl.col("close_on") == pl.col("date")).then("close")
    quoted = pl.when(IS_OPTION & ~pl.col("is_expired")).then(pl.coalesce("own_spot", "chain_spot"))
    todays = pl.coalesce(quoted, todays_close, "chain_spot")
    carried = (pl.col("close") - pl.col("dividend")) / pl.col("factor")
    return with_events(rows, data.events, "close_on", "date").with_columns(
        spot=pl.coalesce(todays, pl.when(carried > 0).then(carried)),
        is_spot_current=todays.is_not_null(),
    )


def _with_strike(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """The last strike quoted, moved as the exchange moves it at each ex-date since."""
    rows = with_latest(rows, data.quotes.select("date", *CONTRACT, "strike"), CONTRACT, "strike_on")
    lowered = pl.col("strike") - pl.col("dividend") * data.market.protects_dividends
    return with_events(rows, data.events, "strike_on", "date").with_columns(
        strike=(lowered / pl.col("factor")).clip(_LOWEST_STRIKE)
    )


def _with_carry(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """years, rate and dividend_yield. A contract with no yield borrows the nearest expiry's."""
    rows = rows.rename({"expiry": "own_expiry"}).with_columns(
        expiry=pl.coalesce("own_expiry", "month_on")
    )
    quoted = data.chains.group_by(*_DAY, quoted_expiry="expiry").agg(
        chain_yield=pl.col("dividend_yield").median()
    )
    nearest = (
        rows.select(*_DAY, "expiry")
        .unique()
        .join(quoted, on=_DAY)
        .sort((pl.col("quoted_expiry") - pl.col("expiry")).abs(), "quoted_expiry")
        .unique([*_DAY, "expiry"], keep="first")
    )
    rows = with_recent(rows, data.analytics.rename({"dividend_yield": "last"}), CONTRACT, "last")
    return (
        with_terms(rows, data.vertices, data.market)
        .join(nearest, on=[*_DAY, "expiry"], how="left")
        .with_columns(dividend_yield=pl.coalesce("own_yield", "chain_yield", "last", 0.0))
    )


def _with_vol(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    # Not `chain.moneyness`: its exp(log1p) differs in the last bit, and so would stored marks.
    forward_moneyness = pl.col("spot") / pl.col("strike") * (1 + pl.col("rate")) ** pl.col("years")
    rows = rows.with_columns(moneyness=pl.when(IS_OPTION).then(forward_moneyness).otherwise(1.0))
    rows = with_smile_vol(rows, data.chains)
    rows = with_recent(
        rows, data.analytics.rename({"implied_vol": "last_vol"}), CONTRACT, "last_vol"
    )
    rows = with_recent(
        rows, data.garch_vols.rename({"vol": "garch_vol"}), ["underlying"], "garch_vol"
    )
    is_share = pl.col("type") == "share"
    return rows.with_columns(
        pl.when(~is_share).then(pl.col("years", "rate", "dividend_yield")),
        expiry="own_expiry",
        vol=pl.coalesce("implied_vol", "smile_vol", "last_vol", "garch_vol"),
    )


def model_inputs(rows: pl.DataFrame, vol: str = "vol") -> tuple[np.ndarray, ...]:
    """The arguments of `black_scholes.price` and `greeks`; NaN where a row has none."""
    inputs = rows.select(
        (pl.col("type") == "call").fill_null(False),
        *("spot", "strike", pl.col("years").clip(0.0), continuous_rate_expr()),
        *("dividend_yield", vol),
    )
    return tuple(column.to_numpy() for column in inputs)


def carry_rate() -> pl.Expr:
    """The continuous rate at which a future stands above its spot."""
    return continuous_rate_expr() - pl.col("dividend_yield")


def _with_mark(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """The first of these that applies, and has a number, is the mark."""
    kind, spot, expired = pl.col("type"), pl.col("spot"), pl.col("is_expired")
    model = pl.lit(pl.Series(black_scholes.price(*model_inputs(rows)), nan_to_null=True))
    final = pl.coalesce("index_level", spot)
    payoff = (pl.when(kind == "call").then(1).otherwise(-1) * (final - pl.col("strike"))).clip(0.0)
    has_spot = pl.col("is_spot_current")
    # A good price has no implied volatility while an input is missing, and still stands.
    lacks_input = ~has_spot | pl.col("rate").is_null() | pl.col("own_yield").is_null()
    is_priced = pl.col("implied_vol").is_not_null() | lacks_input
    choices = (
        (
            kind == "share",
            spot,
            pl.when(has_spot).then(pl.lit("close")).otherwise(pl.lit("last_close")),
        ),
        (expired & IS_OPTION, payoff, pl.lit("expiry")),
        (expired & ~IS_OPTION, pl.coalesce("settlement", final), pl.lit("expiry")),
        (~expired & ~IS_OPTION, pl.col("settlement"), pl.lit("settlement")),
        (
            ~expired & ~IS_OPTION,
            spot * (carry_rate() * pl.col("years")).exp(),
            pl.lit("cash_and_carry"),
        ),
        (~expired & is_priced, pl.col("price"), pl.col("price_source")),
        (~expired & IS_OPTION, model, _model_source()),
        (~expired, pl.col("price"), pl.col("price_source")),
    )
    rows = rows.with_columns(
        mark=pl.coalesce(pl.when(applies).then(mark) for applies, mark, _ in choices),
        mark_source=pl.coalesce(
            pl.when(applies & mark.is_not_null()).then(source) for applies, mark, source in choices
        ),
    )
    is_settled = expired & pl.coalesce("index_level", "settlement").is_not_null()
    is_quoted = pl.col("mark_source").is_in(MARKET_SOURCES).fill_null(False)
    return rows.with_columns(is_current=has_spot | is_quoted | is_settled)


def _model_source() -> pl.Expr:
    return (
        pl.when(pl.col("smile_source").is_in(["same_type", "same_expiry"]))
        .then(pl.lit("smile"))
        .when(pl.col("smile_source") == "other_expiry")
        .then(pl.lit("smile_other_expiry"))
        .when(pl.col("last_vol").is_not_null())
        .then(pl.lit("last_implied_vol"))
        .otherwise(pl.lit("garch_vol"))
    )


def _with_greeks(rows: pl.DataFrame) -> pl.DataFrame:
    linear = {
        "delta": pl.col("mark") / pl.col("spot"),
        "theta": pl.when(pl.col("type") == "future")
        .then(-carry_rate() * pl.col("mark"))
        .otherwise(0.0),
    }
    return rows.with_columns(
        pl.when("is_expired")
        .then(0.0)
        .when(IS_OPTION)
        .then(pl.Series(values, nan_to_null=True))
        .otherwise(linear.get(name, 0.0))
        .alias(name)
        for name, values in black_scholes.greeks(*model_inputs(rows))._asdict().items()
    )
