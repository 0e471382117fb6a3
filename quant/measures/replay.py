"""A hypothetical past for a portfolio: its shape of one day, set up anew at each earlier close.

Each position keeps its strike over the spot, its sessions to expiry and its notional in money.
"""

import numpy as np
import polars as pl

from gregas.quant.factors.history import PastRows
from gregas.quant.factors.snapshot import MarketData, with_spot
from gregas.quant.measures.var import IS_EXCEPTION, RiskRules, forecast_risk
from gregas.quant.portfolio.valuation import value_holdings
from gregas.quant.products.by_value import ASSET
from gregas.quant.products.catalog import by_product, is_at_risk
from gregas.quant.products.contract import UNITS, ValuationRules
from gregas.quant.support.arrays import Days
from gregas.quant.var.methods import RECOMMENDED

_POSITIONS_AT_ONCE = 50_000  # which bounds the memory used


def replay(
    positions: pl.DataFrame, data: MarketData, past: PastRows, rules: RiskRules, days: Days
) -> pl.DataFrame:
    """The rows of hypothetical_var, on `days` for one date's positions of each portfolio, if any.

    A position that could not have been valued on a session is left out of it, as a caveat says.
    """
    shape = positions.filter(is_at_risk())
    if shape.is_empty():
        return pl.DataFrame()
    pieces = []
    rules = rules._replace(variants=((RECOMMENDED.name, "implied"),))
    step = max(_POSITIONS_AT_ONCE // shape.height, 1)
    for start in range(0, days.size, step):
        held = _set_up(shape, days[start : start + step], data)
        terms = held.drop_nulls("expiry").with_columns(is_dated=True)
        valued = value_holdings(
            held.drop("strike", "style"), data._replace(terms=terms), ValuationRules(rules.horizon)
        )
        pieces.append(forecast_risk(valued, past, rules).portfolios.drop_nulls("var"))
    return pl.concat(pieces).with_columns(is_exception=IS_EXCEPTION)


def _set_up(shape: pl.DataFrame, days: Days, data: MarketData) -> pl.DataFrame:
    """Holdings as `delivery.holdings_of` gives them, with a strike and style."""
    market = data.market
    left = market.count_sessions(shape["date"], shape["expiry"].fill_null(shape["date"]))
    rows = shape.select(
        *("portfolio", "ticker", "underlying", "type", "style", "strike", "proxy", "beta"),
        place=pl.int_range(pl.len()).over("portfolio"),
        left=pl.Series(left),
        units=UNITS / pl.col("point_value").fill_null(1.0),
        spot_now="spot",
        is_live=by_product(lambda product: product.has_surface),
        # What is held by value is in money already.
        has_spot=by_product(lambda product: product.has_spot) & (pl.col("type") != ASSET),
        has_expiry=pl.col("expiry").is_not_null(),
    ).join(pl.DataFrame({"date": days}), how="cross")
    rows = with_spot(rows, data)
    # In numpy, since polars' last bit depends on whether a divisor is the same in every row.
    spot, spot_now, units = (rows[name].to_numpy() for name in ("spot", "spot_now", "units"))
    ratio = np.where(rows["has_spot"].to_numpy(), spot / spot_now, 1.0)
    return rows.select(
        *("portfolio", "date", "underlying", "type", "style", "proxy", "beta"),
        # Names of their own keep these contracts apart from each other and from the real ones.
        ticker=pl.format("{} {} {} {}", "ticker", "place", "date", "portfolio"),
        expiry=pl.when("has_expiry").then(pl.Series(market.shift(rows["date"], rows["left"]))),
        strike=pl.col("strike") * pl.Series(ratio, nan_to_null=True),
        quantity=pl.Series(units / np.nan_to_num(ratio, nan=1.0)),
        multiplier=1.0,
        delivered=0.0,
        is_reused=False,
    )
