"""A mark and Greeks for each contract, from its day's surface."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gregas.quant.index_scale import has_plausible_strike
from gregas.quant.markets import Market
from gregas.quant.surface.smile import Smile
from gregas.quant.surface.surface import smiles_at, with_status

_DAY = ["date", "underlying"]
_UNMARKED = ("no_spot", "no_rate", "no_surface", "expired")


def mark_options(contracts: pl.DataFrame, surfaces: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Price any strikes and expiries, listed or not.

    Args:
        contracts: date, underlying, expiry, type (call or put), strike and, if any is american,
            style.
        surfaces: The vol_surfaces rows of those dates and underlyings.

    Returns:
        `contracts` with spot, forward, discount, mark, mark_vol, delta, gamma, vega, theta, rho and
        status, as in option_marks. A day that `surfaces` lacks has the status no_surface.
    """
    if unknown := set(contracts["type"].unique()) - {"call", "put"}:
        raise ValueError(f"type must be call or put, got {sorted(map(str, unknown))}")
    keys = [*_DAY, "expiry"]
    terms = _terms(contracts, surfaces, market)
    rows = contracts.select(*keys, "strike").join(
        terms.with_row_index("term"), on=keys, how="left", maintain_order="left"
    )
    smile = smiles_at(surfaces, terms).take(rows["term"].to_numpy())
    is_call, strike = (contracts["type"] == "call").to_numpy(), contracts["strike"].to_numpy()
    style = contracts.get_column("style", default=pl.Series([None], dtype=pl.String))
    is_american = style.cast(pl.String).eq_missing("american").to_numpy()
    # The payoff on the last day needs a spot but no surface.
    is_expiring, spot = rows["years"].to_numpy() == 0, rows["spot"].to_numpy()
    payoff: tuple[ArrayLike, ...] = (0.0, spot, spot, 1.0, 0.0, 0.0, 0.0)
    smile = Smile(
        *(
            np.where(is_expiring, at_expiry, live)
            for at_expiry, live in zip(payoff, smile, strict=True)
        )
    ).with_wings(smile.wings)
    mark, vol = smile.price(is_call, strike, is_american), smile.vol(strike)
    is_exercised = is_american & (mark > 0) & (mark == np.where(is_call, 1, -1) * (spot - strike))
    status = (
        pl.when(pl.col("status").is_in(_UNMARKED))
        .then("status")
        .when(~has_plausible_strike(market))
        .then(pl.lit("implausible_strike"))
        .when(pl.Series(is_exercised & ~is_expiring))
        .then(pl.lit("exercise_value"))
        .otherwise("status")
    )
    values = {
        "forward": smile.forward,
        "discount": smile.discount,
        "mark": mark,
        "mark_vol": np.where(is_expiring, np.nan, vol),
        **smile.greeks_at(vol, is_call, strike, is_american)._asdict(),
    }
    rows = rows.select("spot", status=status)
    is_marked = ~rows["status"].is_in([*_UNMARKED, "implausible_strike"]).to_numpy()
    return contracts.with_columns(
        *rows,
        *(
            pl.Series(name, np.where(is_marked, each, np.nan), nan_to_null=True)
            for name, each in values.items()
        ),
    )


def _terms(contracts: pl.DataFrame, surfaces: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Each date, underlying and expiry once, with years, spot and status."""
    terms = contracts.select(*_DAY, "expiry").unique()
    years = pl.Series(market.years(terms["date"], terms["expiry"])).clip(0)
    return with_status(terms.with_columns(years=years), surfaces).with_columns(
        status=pl.when(pl.col("expiry") < pl.col("date"))
        .then(pl.lit("expired"))
        .when(pl.col("years") == 0, pl.col("spot").is_not_null())
        .then(pl.lit("expiring"))
        .otherwise("status")
    )
