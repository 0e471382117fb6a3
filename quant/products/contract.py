"""What a product declares, so that holdings, marks, P&L and every measure need know of none.

Each method is given only the product's own rows or legs. All but `mark` and `price` have defaults.
"""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from gregas.quant.factors.snapshot import MarketData
from gregas.quant.markets import Market
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats

UNITS = pl.col("quantity") * pl.col("multiplier")
BETA = pl.col("beta").fill_null(1.0)  # to a holding's proxy
GREEKS = ("delta", "gamma", "vega", "theta")
NAMED_TERMS = pl.Schema(
    {"ticker": pl.String, "underlying": pl.String, "expiry": pl.Date, "type": pl.String}
)


class ValuationRules(NamedTuple):
    horizon: int = 1
    at_last_trades: bool = False
    multipliers: Mapping[str, float] = {}  # by ticker or pattern
    tick: float = 0.01
    is_di1_quantity_in_rate: bool = False  # so that a positive one gains when rates rise


class Product(ABC):
    # Tells its rows by their `type` and `underlying`.
    matches: pl.Expr
    # Its price follows the spot of its `underlying`, without which it is unvalued.
    has_spot = False
    # It is priced on its underlying's volatility surface.
    has_surface = False
    # Gains are settled daily, so its value is zero.
    is_margined = False
    is_at_risk = True
    # Further input tables, whose recent rows of the held underlyings are in `MarketData.tables`.
    tables: tuple[str, ...] = ()
    # The tickers that `recognise` takes as their own underlying, whether or not they have prices.
    tickers: tuple[str, ...] = ()
    # The caveat of a row to which `mark` gives no price.
    unpriced = "no_vol"
    # The part of a marked row's price that rises and falls with the dollar.
    in_dollars: pl.Expr = pl.lit(0.0)

    def describe(self, ticker: str) -> tuple[str, dt.date, str] | None:
        """The underlying, expiry and type, if the ticker alone shows it to be such a contract."""
        return None

    def recognise(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """Of rows that match no contract, its own, with type, underlying and expiry set."""
        return rows.clear()

    def links(self, underlying: str) -> tuple[str, ...]:
        """What else it needs the rows of, if `underlying` is one of its own."""
        return ()

    def size(
        self, rows: pl.DataFrame, terms: pl.DataFrame, market: Market, rules: ValuationRules
    ) -> pl.DataFrame:
        """Set `multiplier`, null if it is unknown, and restate a `quantity` given on `since`."""
        return rows.with_columns(multiplier=1.0)

    def delivers(self, market: Market) -> pl.Expr:
        """The rows that may leave other holdings at expiry. Any other just ends there."""
        return pl.lit(False)

    def is_delivered(self, market: Market) -> pl.Expr:
        """The marked rows whose worth, once they have expired, is in the holdings they left."""
        return pl.lit(False)

    def deliver(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """The holdings, with those past their expiry replaced by what they left."""
        return rows

    @abstractmethod
    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        """Set `mark`, `mark_source`, `is_own_price` and any other of `marking.MARK_DEFAULTS`.

        The rows have the columns of `factors.snapshot.with_factors`, which may be overruled too.
        A null mark leaves the holding unvalued.
        """

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """Set what holding one unit from `date` to `end` brings: see `profit.CARRY_DEFAULTS`."""
        return rows

    def caveats(self, market: Market) -> dict[str, pl.Expr]:
        """Its own caveats, each with its condition on marked rows."""
        return {}

    def costs(self, rules: ValuationRules) -> dict[str, pl.Expr]:
        """One unit's `quote_noise` and `closing_cost`. One that is left out is zero."""
        return {}

    def price_today(self, legs: Legs) -> Floats:
        """The price from which gains are counted, for legs with no horizon."""
        return legs["mark"]

    @abstractmethod
    def price(self, legs: Legs, moves: Moves) -> Floats:
        """One unit's price at the horizon, as scenarios by legs.

        The factors that it asks of `moves` are the factors that it depends on.
        """


def with_first_mark(
    rows: pl.DataFrame, *choices: tuple[pl.Expr, pl.Expr, str | pl.Expr]
) -> pl.DataFrame:
    """Set mark and mark_source by the first (condition, price, source) that holds with a price."""
    return rows.with_columns(
        mark=pl.coalesce(pl.when(applies).then(mark) for applies, mark, _ in choices),
        mark_source=pl.coalesce(
            pl.when(applies & mark.is_not_null()).then(
                pl.lit(source) if isinstance(source, str) else source
            )
            for applies, mark, source in choices
        ),
    )
