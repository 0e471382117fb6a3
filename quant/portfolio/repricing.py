"""The one repricer. VaR, stress and DV01 differ only in the shocks that they give it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gregas.quant.factors.curves import BASIS_POINT
from gregas.quant.factors.events import EventCalendar
from gregas.quant.factors.smiles import aged, smiles_of
from gregas.quant.markets import Market
from gregas.quant.portfolio.largest_loss import within_largest_loss
from gregas.quant.products.catalog import PRODUCTS, by_product, product_place
from gregas.quant.products.contract import UNITS
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.shocks import Shocks
from gregas.quant.shocks.jumps import Outlook
from gregas.quant.shocks.stated import CurveShifts
from gregas.quant.support.arrays import Flags, Floats, Integers

# Of the annual rate, up and down: small enough to give the slope, and far above rounding.
_RATE_BUMP = 1e-5


class Repriced(NamedTuple):
    prices: Floats  # of one unit, as scenarios by legs
    losses: Floats  # of each position, likewise
    is_known: Flags  # by scenario: whether every factor's move is
    caveats: Integers  # by scenario
    leg_caveats: Integers  # as scenarios by legs


def legs_of(
    rows: pl.DataFrame, market: Market, horizon: int, calendar: EventCalendar | None = None
) -> Legs:
    """From rows of portfolio_positions that are at risk. With a horizon of zero, no time passes.

    Beside their columns, the legs have:

        product, underlying_code   integers; the first is a place in PRODUCTS
        has_spot, has_surface      as the product says
        units                      quantity x multiplier
        today                      the price from which gains are counted
        live_sessions              the horizon, which an expiry may cut short; at least one
        held_sessions              the same, but what a leg delivers is held to the horizon
        root_sessions              the square root of that
        outlook                    the events of `calendar` within the horizon; None without it
    """
    described = rows.select(
        product_place(),
        underlying_code=pl.col("underlying").fill_null("").rank("dense"),
        has_spot=by_product(lambda product: product.has_spot),
        has_surface=by_product(lambda product: product.has_surface),
        delivers=by_product(lambda product: product.delivers(market)),
        units=UNITS,
    )
    if described["product"].has_nulls():
        unknown = rows.filter(described["product"].is_null())["ticker"][0]
        raise ValueError(f"{unknown} is of no known product, and cannot be repriced")
    arrays: dict[str, Any] = {column.name: column.to_numpy() for column in described}
    end = market.shift(rows["date"], horizon)
    expiry = rows["expiry"].fill_null(pl.Series(end)).to_numpy()
    sessions = np.clip(market.count_sessions(rows["date"], expiry), 1, max(horizon, 1))
    held = np.where(arrays["delivers"], max(horizon, 1), sessions)
    arrays |= {"live_sessions": sessions, "held_sessions": held, "root_sessions": np.sqrt(held)}
    arrays["outlook"] = np.full(rows.height, None)
    if calendar:
        dates, places = np.unique(rows["date"].to_numpy(), return_inverse=True)
        arrays["outlook"] = np.array([Outlook(calendar, it.item(), horizon) for it in dates])[
            places
        ]

    smiles, everything = smiles_of(rows), np.arange(rows.height)
    unaged, arrays["today"] = Legs(rows, arrays, smiles, everything), np.empty(rows.height)
    for product, places in unaged.split("product"):
        arrays["today"][places] = PRODUCTS[product].price_today(unaged.take(places))
    left = np.maximum(market.years(np.minimum(end, expiry), expiry), 0.0)
    return Legs(rows, arrays, aged(smiles, left), everything)


def reprice(legs: Legs, shocks: Shocks, is_bounded: bool = False) -> Repriced:
    """Each leg at its horizon, in each scenario.

    Args:
        legs: Of one portfolio and date, unless the shocks are uniform.
        is_bounded: Holds each underlying's loss to the most that its shares and options can lose.
    """
    prices, losses = np.empty((2, shocks.size, len(legs)))
    is_known, caveats = np.ones(shocks.size, bool), np.zeros(shocks.size, np.int64)
    horizon = int(legs["held_sessions"].max(initial=1))
    leg_caveats = np.zeros(prices.shape, np.int64)
    for places in _groups(legs, shocks.is_uniform and not is_bounded):
        group = legs.take(places)
        moves, found = Moves(shocks, group, places, horizon), np.empty((shocks.size, places.size))
        for place, among in group.split("product"):
            product, own = PRODUCTS[place], group.take(among)
            price = product.price(own, moves)
            found[:, among] = price if product.has_spot else price * moves.own_price(own)
            leg_caveats[:, places[among]] = moves.caveats[:, None]
            caveats |= moves.caveats
            moves.caveats[:] = 0
        lost = group["units"] * (group["today"] - found)
        prices[:, places] = found
        losses[:, places] = within_largest_loss(group, lost, moves) if is_bounded else lost
        is_known &= moves.is_known
        caveats |= moves.caveats
    return Repriced(prices, losses, is_known, caveats, leg_caveats)


def rate_risk(legs: Legs) -> Floats:
    """One unit's gain per basis point that the annual rates of all curves rise."""
    up, down = reprice(legs, CurveShifts(["parallel"] * 2, [_RATE_BUMP, -_RATE_BUMP])).prices
    return (up - down) * (BASIS_POINT / (2 * _RATE_BUMP))


def _groups(legs: Legs, is_one: bool) -> Iterator[Integers]:
    if not is_one:
        yield from (places for _, places in legs.split("underlying_code"))
    elif len(legs):
        yield np.arange(len(legs))
