"""The one repricer. VaR, stress and DV01 differ only in the shocks that they give it."""

from collections.abc import Iterable, Iterator, Sequence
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
from gregas.quant.shocks.paths import OtherPaths
from gregas.quant.shocks.stated import CurveShifts
from gregas.quant.support.arrays import Flags, Floats, Integers

# Of the annual rate, up and down: small enough to give the slope, and far above rounding.
_RATE_BUMP = 1e-5
_PATHS = 16  # for each scenario, where the path matters
_LEGS_AT_ONCE = 1000


class Repriced(NamedTuple):
    prices: Floats  # of one unit, as scenarios by legs
    losses: Floats  # of each position, likewise
    is_known: Flags  # by scenario: whether every factor's move is
    caveats: Integers  # by scenario
    leg_caveats: Integers  # as scenarios by legs


class _Group(NamedTuple):
    """The legs of one book that move together."""

    book: int
    among: Integers  # their places in the book
    places: Integers  # among the legs of all books


def legs_of(
    rows: pl.DataFrame, market: Market, horizon: int, calendar: EventCalendar | None = None
) -> Legs:
    """From rows of portfolio_positions that are at risk. With a horizon of zero, no time passes.

    Beside their columns, the legs have:

        product, underlying_code   integers; the first is a place in PRODUCTS
        has_spot, has_surface      as the product says
        units                      quantity x multiplier
        today                      the price from which gains are counted
        horizon                    in sessions, and at least one
        live_sessions              the horizon, which an expiry may cut short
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
    arrays["horizon"] = np.full(rows.height, max(horizon, 1))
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
    return reprice_each(legs, [np.arange(len(legs))], shocks, is_bounded)[0]


def reprice_each(
    legs: Legs, books: Sequence[Integers], shocks: Shocks, is_bounded: bool = False
) -> list[Repriced]:
    """What `reprice` gives for each of `books`, which are rising places among `legs` of one date.

    Books that hold the same expiries of an underlying share the work of moving its surface.
    """
    found = [_still_to_price(shocks.size, book.size) for book in books]
    for alike in _alike(legs, books, shocks.is_uniform and not is_bounded):
        everyone = np.sort(np.concatenate([each.places for each in alike]))
        together = legs.take(everyone)
        moves = Moves(shocks, together, everyone)
        prices, leg_caveats = _prices(together, moves)
        for number, among, places in alike:
            book, group, columns = found[number], legs.take(places), everyone.searchsorted(places)
            book.prices[:, among] = own = prices.take(columns, axis=1)
            book.leg_caveats[:, among] = notes = leg_caveats.take(columns, axis=1)
            lost = group["units"] * (group["today"] - own)
            if is_bounded:
                bounding = moves if len(alike) == 1 else Moves(shocks, group, places)
                lost = within_largest_loss(group, lost, bounding)
                book.is_known[:] &= bounding.is_known
                book.caveats[:] |= bounding.caveats
            book.losses[:, among] = lost
            book.is_known[:] &= moves.is_known
            book.caveats[:] |= np.bitwise_or.reduce(notes, axis=1)
    return found


def over_paths(legs: Legs, shocks: Shocks, losses: Floats) -> Floats:
    """One book's `losses` in `shocks`, as paths by scenarios by legs.

    Only what expires before the horizon depends on the path. With one path for each scenario,
    chance would decide whether a put is exercised in the few that set the VaR.
    """
    is_early = legs["live_sessions"] < legs["horizon"]
    if not is_early.any():
        return losses[None]
    paths, found = OtherPaths(shocks, _PATHS), np.tile(losses, (_PATHS, 1))
    for _, places in legs.split("underlying_code"):
        if (early := places[is_early[places]]).size:
            # Any of the underlying's legs may declare the proxy, so the moves are those of all.
            own = legs.take(early)
            prices, _ = _prices(own, Moves(paths, legs.take(places), places))
            found[:, early] = own["units"] * (own["today"] - prices)
    return found.reshape(_PATHS, *losses.shape)


def in_turns(books: Iterable[slice]) -> Iterator[list[slice]]:
    """Runs of legs, as many at a time as `reprice_each` can take in little memory."""
    turn: list[slice] = []
    size = 0
    for book in books:
        size += book.stop - book.start
        if turn and size > _LEGS_AT_ONCE:
            yield turn
            turn, size = [], book.stop - book.start
        turn.append(book)
    if turn:
        yield turn


def _still_to_price(scenarios: int, legs: int) -> Repriced:
    prices, losses = np.empty((2, scenarios, legs))
    notes = np.zeros(scenarios, np.int64), np.zeros(prices.shape, np.int64)
    return Repriced(prices, losses, np.ones(scenarios, bool), *notes)


def _prices(group: Legs, moves: Moves) -> tuple[Floats, Integers]:
    """The prices and caveats of legs that move together."""
    prices = np.empty((moves.caveats.size, len(group)))
    caveats = np.empty(prices.shape, np.int64)
    for place, among in group.split("product"):
        product, own = PRODUCTS[place], group.take(among)
        price = product.price(own, moves)
        prices[:, among] = price if product.has_spot else price * moves.own_price(own)
        caveats[:, among] = moves.caveats[:, None]
        moves.caveats[:] = 0
    return prices, caveats


def rate_risk(legs: Legs) -> Floats:
    """One unit's gain per basis point that the annual rates of all curves rise."""
    up, down = reprice(legs, CurveShifts(["parallel"] * 2, [_RATE_BUMP, -_RATE_BUMP])).prices
    return (up - down) * (BASIS_POINT / (2 * _RATE_BUMP))


def _alike(legs: Legs, books: Sequence[Integers], is_one: bool) -> Iterable[list[_Group]]:
    """Each book's legs by underlying, or as one, beside the other books' that move as they do."""
    found: dict[object, list[_Group]] = {}
    for number, book in enumerate(books):
        own = legs.take(book)
        split = (
            [(0, np.arange(book.size))] if is_one and book.size else own.split("underlying_code")
        )
        for code, among in split:
            likeness = _likeness(own.take(among)) if len(books) > 1 and not is_one else None
            key = code, number if likeness is None else likeness
            found.setdefault(key, []).append(_Group(number, among, book[among]))
    return found.values()


def _likeness(group: Legs) -> frozenset[object] | None:
    """The expiries, by which alone an underlying's legs change each other's prices.

    None if there is any other product, or a declared proxy.
    """
    has_proxy = group.has("proxy") and any(group["proxy"])
    if has_proxy or not set(group["type"]) <= {"share", "call", "put"}:
        return None
    return frozenset(group["expiry"][group["has_surface"]].tolist())
