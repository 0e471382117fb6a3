"""How much of each holding trades in a day, and what crossing its typical spread would cost.

An exchange's closing bid and ask are the orders left over, so they are often far wider than the
session's and hardly ever narrower. The typical spread is therefore the lower quartile of a month's.
"""

import numpy as np
import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.factors.snapshot import CONTRACT, MONTH, MarketData
from gregas.quant.products.contract import UNITS

_TYPICAL_QUANTILE = 0.25
_ENOUGH_QUOTES = 3
# In units of an option's quote noise: with enough quotes, and with fewer.
_WIDEST_HALF_SPREAD, _WIDEST_OF_FEW = 2.0, 1.0
# A contract that traded within these sessions counts every later one, traded or not.
_LOOK_BACK = 3 * MONTH
_KEY = ["date", *CONTRACT]


def with_trading(positions: pl.DataFrame, data: MarketData, tick: float) -> pl.DataFrame:
    """Add daily_volume to valued rows, and set closing_cost where a spread is known."""
    if data.trading is None:
        return positions.with_columns(daily_volume=pl.lit(None, pl.Float64))
    held = positions.filter("is_valued", pl.col("status") != "expired")
    found = _typical(held.select(*_KEY, "underlying").unique(), data.trading, data)
    size, noise = UNITS.abs(), pl.col("quote_noise")
    # A premium may have moved far within the month, and the spread only part of the way with it.
    half_spread = pl.min_horizontal("half_spread", pl.col("relative") * pl.col("mark"))
    cost = size * pl.max_horizontal(half_spread, tick / 2)
    widest = pl.when(pl.col("quotes") >= _ENOUGH_QUOTES).then(_WIDEST_HALF_SPREAD)
    ceiling = pl.when(noise > 0).then(noise * widest.otherwise(_WIDEST_OF_FEW))
    is_known = (pl.col("quotes") > 0) | ((pl.col("type") == "share") & pl.col("is_valued"))
    return (
        positions.join(found, on=_KEY, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(
            closing_cost=pl.when(is_known)
            .then(pl.min_horizontal(cost, ceiling))
            .otherwise("closing_cost")
        )
        .drop("half_spread", "relative", "quotes")
    )


def _typical(held: pl.DataFrame, trading: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """For each contract and date held, in the units of that date."""
    dates = held["date"].unique().to_numpy()
    lags = np.tile(np.arange(_LOOK_BACK), dates.size)
    dates = np.repeat(dates, _LOOK_BACK)
    days = pl.DataFrame({"date": dates, "lag": lags, "on": data.market.shift(dates, -lags)})
    trading = trading.rename({"date": "on"}).filter(pl.col("on").is_in(days["on"].implode()))
    rows = held.join(days, on="date").join(trading, on=["on", *CONTRACT], nulls_equal=True)
    rows = with_events(rows, data.events, "on", "date")
    bid, ask, volume = pl.col("bid"), pl.col("ask"), pl.col("volume")
    is_recent = pl.col("lag") < MONTH
    is_quote = (is_recent & (bid > 0) & (ask > bid)).fill_null(False)
    span = (pl.col("lag").filter(volume.is_not_null()).max() + 1).clip(upper_bound=MONTH)
    sessions = span - (volume.is_null() & (pl.col("lag") < span)).sum()
    traded = (volume * pl.col("factor")).filter(is_recent).sort().sum()

    def typical(values: pl.Expr) -> pl.Expr:
        return values.filter(is_quote).quantile(_TYPICAL_QUANTILE, "lower")

    return rows.group_by(_KEY).agg(
        daily_volume=pl.when(sessions > 0).then(traded / sessions),
        half_spread=typical((ask - bid) / 2 / pl.col("factor")),
        relative=typical((ask - bid) / (ask + bid)),
        quotes=is_quote.sum(),
    )
