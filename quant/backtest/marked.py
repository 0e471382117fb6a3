"""The next session's outcome of an option that need not have traded, from the surface.

    marked_pnl = (next mark - mark) x price / mark

The VaR is forecast from the last trade, `price`. Taking the next mark less that price would book
the surface's misfit as a move of the market. Taking the change of the mark alone could lose more
than the option cost. The mark's relative change does neither.
"""

import polars as pl

from gregas.quant.corporate_events import SPLIT_DOUBTS, with_events
from gregas.quant.markets import Market
from gregas.quant.surface.marks import mark_options

# Of price / mark. A one-cent option may be marked at next to nothing, which any move multiplies.
MAX_SCALE = 2.0


def with_marked_pnl(
    options: pl.DataFrame,
    surfaces: pl.DataFrame,
    prices: pl.DataFrame,
    events: pl.DataFrame,
    market: Market,
) -> pl.DataFrame:
    """Add marked_pnl, of one long contract, and its status.

    Args:
        options: date, underlying, expiry, type, style, strike, price, mark and pnl_status.
        surfaces: The vol_surfaces rows of the next sessions.
        prices: date, ticker and return_status of the next sessions.
        events: From `corporate_events`. A split divides the strike and multiplies the contracts.
            A dividend lowers the strike where the market protects the holder.
    """
    days = options.select("date", "underlying").unique()
    days = days.with_columns(next_date=pl.Series(market.shift(days["date"], 1)))
    closes = prices.select("return_status", next_date="date", underlying="ticker")
    days = with_events(days, events, "date", "next_date").join(
        closes, on=["next_date", "underlying"], how="left"
    )
    paid = pl.col("dividend") if market.protects_dividends else 0.0
    rows = options.join(days, on=["date", "underlying"], maintain_order="left").with_columns(
        next_strike=(pl.col("strike") - paid) / pl.col("factor")
    )
    has_strike = pl.col("next_strike") > 0
    contracts = rows.select(
        *("underlying", "expiry", "type", "style"),
        date="next_date",
        strike=pl.when(has_strike).then("next_strike").otherwise("strike"),
    )
    later = mark_options(contracts, surfaces, market)
    worth = pl.lit(later["mark"]) * pl.col("factor")
    change = (
        pl.when(pl.lit(later["status"]) == "expiring")
        .then(worth - pl.col("price"))  # the payoff is no estimate
        .otherwise((worth - pl.col("mark")) * (pl.col("price") / pl.col("mark")).clip(0, MAX_SCALE))
    )
    return rows.with_columns(
        status=pl.when(pnl_status="pending")
        .then(pl.lit("pending"))
        .when(pl.col("return_status").is_in(SPLIT_DOUBTS))
        .then(pl.lit("possible_split"))
        .when(return_status="unknown_event")  # the strike moved, by an amount that nothing shows
        .then(pl.lit("unknown_event"))
        .when(~has_strike)
        .then(pl.lit("no_strike"))
        .when(change.is_null())
        .then(pl.lit("no_surface"))
        .otherwise(pl.lit("ok"))
    ).select(*options.columns, "status", marked_pnl=pl.when(status="ok").then(change))
