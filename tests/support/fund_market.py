"""Values bonds, futures and holdings by value on any frames of prices, with no warehouse."""

import polars as pl

from gregas.quant.factors import derived
from gregas.quant.factors.bond_curves import QUOTE_SCHEMA
from gregas.quant.listed_futures import listed_future
from gregas.quant.markets import B3
from gregas.quant.measures import Book
from gregas.quant.portfolio.holdings import known_terms, rows_in_force
from gregas.quant.portfolio.valuation import value_rows
from gregas.quant.products.contract import ValuationRules
from tests.support import snapshots

_POSITIONS = {"ticker": pl.String, "expiry": pl.Date, "quantity": pl.Float64, "date": pl.Date}
_POSITIONS |= {"value": pl.Float64, "proxy": pl.String, "beta": pl.Float64}
_POSITIONS |= {"net_assets": pl.Float64}


def by_value(ticker, value, **stated):
    return {"ticker": ticker, "quantity": value, "value": value} | stated


def with_terms(settlements):
    """Rows of date, ticker and settlement, as the table futures has them."""
    terms = [(each, *listed_future(each)) for each in settlements["ticker"].unique()]
    terms = pl.DataFrame(terms, ["ticker", "underlying", "expiry"], orient="row")
    return settlements.join(terms, on="ticker").select(
        "date", "ticker", "expiry", "underlying", "settlement"
    )


class FundMarket:
    """The market of `snapshots`, with these frames added or in place of its own."""

    def __init__(self, bonds=None, futures=None, closes=None, vertices=None):
        self._data = snapshots.market_data([])
        self.bonds = QUOTE_SCHEMA.to_frame() if bonds is None else bonds
        self.futures = self._data.futures if futures is None else with_terms(futures)
        self.closes = self._data.closes if closes is None else closes
        self.vertices = snapshots.VERTICES.filter(curve="DI1") if vertices is None else vertices

    def valued(self, holdings, dates=(snapshots.TODAY,), **rules):
        """The rows of portfolio_positions, for dicts with the columns of positions."""
        rows = pl.DataFrame(holdings, _POSITIONS).with_columns(portfolio=pl.lit("mine"))
        quotes = self._data.terms.clear().drop("is_dated")
        data = self._data._replace(
            terms=known_terms(quotes, quotes, self.futures, rows["ticker"]),
            closes=self.closes,
            futures=self.futures,
            vertices=derived.with_curves(self.vertices, self.futures, self.bonds, B3),
            tables={"bond_prices": self.bonds},
        )
        in_force = rows_in_force(rows, pl.DataFrame({"portfolio": "mine", "date": list(dates)}))
        return value_rows(in_force, data, ValuationRules(**rules))

    def book(self, holdings):
        past = snapshots.PAST._replace(
            returns=derived.with_futures_returns(snapshots.PRICES, self.futures, B3),
            vertices=derived.with_curves_and_spreads(self.vertices, self.futures, self.bonds, B3),
        )
        return Book(self.valued(holdings), past, snapshots.RULES)

    def var(self, holdings):
        """The row of `calibrated` at 99%."""
        rows = self.book(holdings).forecasts.portfolios
        return rows.filter(method="calibrated", confidence=0.99).row(0, named=True)
