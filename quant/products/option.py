"""A call or a put on a share or an index, priced on its underlying's surface."""

import datetime as dt
import math

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.corporate_events import with_events
from gregas.quant.factors.currencies import IS_IN_DOLLARS
from gregas.quant.factors.curves import DISCOUNT_CURVE
from gregas.quant.factors.smiles import moved, smiles_of
from gregas.quant.factors.snapshot import (
    CONTRACT,
    MarketData,
    with_final_level,
    with_spot,
    with_strike,
)
from gregas.quant.markets import B3, SESSIONS_PER_YEAR, Market
from gregas.quant.products.baskets import is_on_basket
from gregas.quant.products.cash import CASH
from gregas.quant.products.contract import GREEKS, UNITS, Product, ValuationRules, with_first_mark
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.products.sizes import multipliers
from gregas.quant.support.arrays import Flags, Floats, Integers

IS_OPTION = pl.col("type").is_in(["call", "put"])
SIGN = pl.when(pl.col("type") == "call").then(1.0).otherwise(-1.0)
# Exchanges exercise what is a cent in the money. Half of one absorbs an adjusted strike's residue.
_LEAST_EXERCISED = 0.005
IS_IN_THE_MONEY = SIGN * (pl.col("spot") - pl.col("strike")) >= _LEAST_EXERCISED
# B3 cut the point of Ibovespa options to a cent, and multiplied open positions to match.
IBOV_RESIZED_ON, IBOV_RESIZED_BY = dt.date(2025, 2, 17), 100
DELIVERY_NOTICE = 5  # business days; the view portfolio_deliveries follows the caveat

_USUAL_MULTIPLIERS = {"b3": 1.0, "us": 100.0}
_INDEX_POINTS = {"SMLL": 0.1}  # in reais, where a point is not one
_LOWEST_VOL = 0.01
# A last trade comes some half an hour before the close of a seven-hour session.
_TIMING_NOISE = math.sqrt(30 / 420)
_PRICE_NOISE = 0.02  # of an option's price
# In units of the noise. A wider closing quote is a leftover order, not a market.
_WIDEST_HALF_SPREAD = 2.0
_TIGHT_SPREAD, _CENT = 0.1, 0.01  # a quote is tight within this share of its bid, or two cents


class Option(Product):
    matches = IS_OPTION
    has_spot = True
    has_surface = True
    in_dollars = pl.when(IS_IN_DOLLARS).then(pl.col("delta") * pl.col("spot")).otherwise(0.0)

    def size(
        self, rows: pl.DataFrame, terms: pl.DataFrame, market: Market, rules: ValuationRules
    ) -> pl.DataFrame:
        sizes = terms.drop_nulls("multiplier").select(*CONTRACT, quoted="multiplier", on="date")
        rows = rows.sort("date").join_asof(
            sizes.sort("on"), left_on="date", right_on="on", by=CONTRACT, check_sortedness=False
        )
        stated = multipliers(rows, rules.multipliers)
        is_resized = stated.is_null() & (pl.col("underlying") == B3.index)

        def resizing_since(date: pl.Expr) -> pl.Expr:
            spans_it = (date < IBOV_RESIZED_ON) & (pl.col("date") >= IBOV_RESIZED_ON)
            return pl.when(is_resized & spans_it).then(IBOV_RESIZED_BY).otherwise(1)

        # COTAHIST gives 1 unless prices are quoted by the lot, which tells nothing of a point.
        point = pl.col("underlying").replace_strict(_INDEX_POINTS, default=None)
        quoted = pl.coalesce(
            pl.when(pl.col("quoted").fill_null(1.0) == 1).then(point),
            "quoted",
            _USUAL_MULTIPLIERS[market.name],
        )
        return rows.with_columns(
            quantity=pl.col("quantity") * resizing_since(pl.col("since")),
            multiplier=stated.fill_null(
                quoted / resizing_since(pl.col("on").fill_null(dt.date.min))
            ),
        )

    def delivers(self, market: Market) -> pl.Expr:
        """Options on an index settle in cash, and all others in shares."""
        return ~pl.col("underlying").is_in(sorted(market.indices))

    def is_delivered(self, market: Market) -> pl.Expr:
        return self.delivers(market) & IS_IN_THE_MONEY

    def deliver(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """From its last close, an option in the money is its shares and the cash paid for them.

        The option's own row stays for that close, or for good if no spot tells how it ended.
        """
        market = data.market
        ended = rows.with_columns(last=pl.Series(market.shift(rows["expiry"], 0)))
        ended = ended.filter(self.delivers(market), pl.col("last") <= pl.col("date"))
        ended = ended.filter(~is_on_basket(ended, data))
        if ended.is_empty():
            return rows
        key = [*CONTRACT, "underlying", "last"]
        at_expiry = ended.select(*key, date="last", held_on="last", is_live=False).unique()
        at_expiry = with_strike(with_spot(at_expiry, data), data).select(*key, "spot", "strike")
        ended = with_events(ended.join(at_expiry, on=key), data.events, "last", "date")
        exercised, shares = ended.filter(IS_IN_THE_MONEY), SIGN * UNITS

        def brought(kind: str, ticker: pl.Expr, quantity: pl.Expr) -> pl.DataFrame:
            return exercised.with_columns(
                ticker=ticker,
                expiry=pl.lit(None, pl.Date),
                underlying=pl.when(kind == "share").then("underlying"),
                type=pl.lit(kind),
                multiplier=1.0,
                quantity=quantity,
                delivered=quantity,
            ).select(rows.columns)

        paid = -shares / pl.col("factor") * pl.col("strike")
        gone = ended.filter(pl.col("last") < pl.col("date"), pl.col("spot").is_not_null())
        return pl.concat(
            [
                rows.join(gone, on=["portfolio", "date", *CONTRACT], how="anti"),
                brought("share", pl.col("underlying"), shares),
                brought("cash", pl.lit(CASH[market.name][0]), paid),
            ]
        )

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        rows = _with_model(_with_quotes(with_strike(rows.drop("strike", "style"), data), data))
        if rules.at_last_trades:
            rows = _at_last_trades(rows)
        expired = pl.col("is_expired")
        rows, payoff = (
            with_final_level(rows, data),
            SIGN * (pl.col("final_level") - pl.col("strike")),
        )
        is_on_share = pl.lit(~is_on_basket(rows, data))
        rows = with_first_mark(
            rows,
            (is_on_share & expired, payoff.clip(0.0), "expiry"),
            (is_on_share & ~expired, pl.col("model"), pl.col("model_source")),
        )
        is_quote = pl.col("mark_source").is_in(["close", "mid", "settlement"]).fill_null(False)
        return rows.with_columns(
            is_own_price=is_quote | (expired & pl.col("is_final_level_current")),
            last_trade=pl.when(~expired).then("price"),
        )

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """One that is exercised within the horizon earns what its shares do for the rest of it.

        In effect it keeps a dividend that lowers its strike.
        """
        rows = rows.with_columns(kept_dividend=pl.col("dividend") * data.market.protects_dividends)
        is_exercised = (
            self.delivers(data.market)
            & ~pl.col("is_expired")
            & (pl.col("end") < pl.col("horizon_end"))
            & (pl.col("end_mark") > 0)
        )
        key = ["underlying", "end", "horizon_end"]
        spans = rows.filter(is_exercised).select(*key, date="horizon_end", is_live=False).unique()
        if spans.is_empty():
            return rows
        worth = pl.col("spot") * pl.col("factor") + pl.col("dividend")
        later = with_events(with_spot(spans, data), data.events, "end", "horizon_end").select(
            *key, later=pl.when("is_spot_current").then(worth)
        )
        gain = SIGN * pl.col("factor") * (pl.col("later") - pl.col("end_spot"))
        return rows.join(later, on=key, how="left").with_columns(
            income=pl.when(is_exercised).then(gain).otherwise(0.0)
        )

    def caveats(self, market: Market) -> dict[str, pl.Expr]:
        is_near = pl.col("business_days") <= DELIVERY_NOTICE
        bid, ask = pl.col("bid"), pl.col("ask")
        widest = pl.max_horizontal(_TIGHT_SPREAD * bid, 2 * _CENT) + _CENT / 100
        is_inside = pl.col("mark").is_between(bid - _CENT / 2, ask + _CENT / 2)
        return {
            "carried_surface": pl.col("is_surface_quoted").is_null(),
            "outside_quote": (bid > 0) & (ask - bid).is_between(0, widest) & ~is_inside,
            "delivery_due": is_near & self.is_delivered(market),
        }

    def costs(self, rules: ValuationRules) -> dict[str, pl.Expr]:
        """How far its last trade may lie from its mark, and half its spread."""
        ticks = pl.when(pl.col("underlying").is_in(sorted(B3.indices))).then(max(rules.tick, 1.0))
        half_tick = ticks.otherwise(rules.tick) / 2
        variance = pl.col("ssvi_theta") / pl.col("years")
        daily_move = pl.col("spot") * (variance / SESSIONS_PER_YEAR).sqrt()
        timing = _TIMING_NOISE * pl.col("delta") * daily_move
        noise = (half_tick**2 + (_PRICE_NOISE * pl.col("mark")) ** 2 + timing**2).sqrt()
        bid, ask = pl.col("bid"), pl.col("ask")
        quoted = pl.min_horizontal((ask - bid) / 2, _WIDEST_HALF_SPREAD * noise)
        half_spread = pl.when(bid > 0, ask > bid).then(quoted).otherwise(noise)
        return {"quote_noise": noise, "closing_cost": half_spread}

    def price_today(self, legs: Legs) -> Floats:
        """On the surface, even if it is marked at its last trade."""
        return legs.smile.price(*payoff_terms(legs))

    def price(self, legs: Legs, moves: Moves) -> Floats:
        """One that expires before the horizon is then worthless, or the shares that it delivers."""
        has_ended = legs["live_sessions"] < legs["held_sessions"]
        prices = self._price_on_surface(legs, moves, np.flatnonzero(~has_ended))
        if not has_ended.any():
            return prices
        ended = legs.take(has_ended)
        sign, spot = np.where(ended["type"] == "call", 1.0, -1.0), ended.smile.spot
        at_expiry, at_horizon = (
            sign * (spot * growth - ended["strike"])
            for growth in (moves.spot_at_expiry(ended), moves.spot(ended))
        )
        prices[:, has_ended] = at_horizon * (at_expiry >= _LEAST_EXERCISED)
        return prices

    def _price_on_surface(self, legs: Legs, moves: Moves, wanted: Integers) -> Floats:
        """All legs shape the surface's move, but only those at the `wanted` places need a price."""
        smile, growth = legs.smile, moves.spot(legs)
        is_call, strike, is_american = payoff_terms(legs)
        if (shift := moves.strike_vol(legs)) is not None:
            vol, spot = smile.vol(strike), smile.spot * growth
            vol = np.maximum(vol + shift, np.minimum(vol, _LOWEST_VOL))
            rate = smile.rate + moves.curve(legs, DISCOUNT_CURVE)
            prices = black_scholes.price(
                is_call, spot, strike, smile.years, rate, smile.dividend_yield, vol
            )
            exercise = np.where(is_call, 1.0, -1.0) * (spot - strike)
            return np.where(is_american, np.maximum(prices, exercise), prices)
        # All the expiries move as one ladder, which keeps them free of arbitrage.
        _, first, rungs = np.unique(smile.years, return_index=True, return_inverse=True)
        ladder = legs.take(first)
        # Side by side, the options of one expiry share the work of moving its density.
        wanted = wanted[rungs[wanted].argsort(kind="stable")]
        if (surface := moves.surface(ladder)) is None:
            smile = smile.take(wanted)
        else:
            rates = moves.curve(ladder, DISCOUNT_CURVE)
            smile = moved(ladder.smile, surface, rates).take(np.s_[:, rungs[wanted]])
        prices = np.empty((len(growth), len(legs)))
        if wanted.size:
            growth = growth if growth.shape[1] == 1 else growth.take(wanted, axis=1)
            smile = smile._replace(spot=smile.spot * growth, forward=smile.forward * growth)
            prices[:, wanted] = smile.price(is_call[wanted], strike[wanted], is_american[wanted])
        return prices


def payoff_terms(legs: Legs) -> tuple[Flags, Floats, Flags]:
    """The arguments of `Smile.price`."""
    return legs["type"] == "call", legs["strike"], legs["style"] == "american"


def _with_quotes(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    key = ["date", *CONTRACT]
    quotes = data.analytics.select(
        *(*key, "price", "price_source", "bid", "ask"),
        pl.col(GREEKS).name.prefix("last_trade_"),
        last_trade_vol="implied_vol",
        last_trade_yield="dividend_yield",
    )
    return rows.drop("bid", "ask", "last_trade_vol", "last_trade_yield").join(
        quotes, on=key, how="left"
    )


def _with_model(rows: pl.DataFrame) -> pl.DataFrame:
    """The price, volatility and Greeks on the smile."""
    smile, strike = smiles_of(rows), rows["strike"].to_numpy()
    is_call, is_american = rows["type"].eq_missing("call"), rows["style"].eq_missing("american")
    terms = is_call.to_numpy(), strike, is_american.to_numpy()
    found = {"model": smile.price(*terms), "vol": smile.vol(strike)}
    found |= smile.greeks(*terms)._asdict()
    source = (
        pl.when(pl.col("surface_on") == pl.col("date"))
        .then(pl.lit("surface"))
        .when(pl.col("surface_on").is_not_null())
        .then(pl.lit("last_implied_vol"))
        .otherwise(pl.lit("garch_vol"))
    )
    return rows.with_columns(
        pl.Series(name, values, nan_to_null=True) for name, values in found.items()
    ).with_columns(smile_vol="vol", model_source=source)


def _at_last_trades(rows: pl.DataFrame) -> pl.DataFrame:
    """An option whose own price admits an implied volatility takes both, with their Greeks.

    A good price has none while an input is missing, and still stands.
    """
    has_vol = pl.col("last_trade_vol").is_not_null()
    lacks_input = ~pl.col("is_spot_current") | pl.col("last_trade_yield").is_null()
    stands = pl.col("price").is_not_null() & (has_vol | lacks_input)
    traded = {name: f"last_trade_{name}" for name in ("vol", *GREEKS)}
    traded["dividend_yield"] = "last_trade_yield"
    return rows.with_columns(
        *(pl.when(has_vol).then(traded[name]).otherwise(name).alias(name) for name in traded),
        model=pl.when(stands).then("price").otherwise("model"),
        model_source=pl.when(stands).then("price_source").otherwise("model_source"),
    )
