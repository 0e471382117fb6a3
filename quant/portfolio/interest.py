"""The interest that is in a P&L and not in the VaR, and which a backtest therefore takes out."""

import numpy as np
import polars as pl

from gregas.quant.bonds import LTN, NTN_F
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.products.bond import Bond
from gregas.quant.products.catalog import by_product

# The outcome that judges a VaR. Rows of an earlier format have no interest.
TESTED_PNL = pl.col("pnl") - pl.col("interest_left_out").fill_null(0.0)


def interest_left_out(positions: pl.DataFrame, market: Market, counts_bonds: bool) -> pl.Series:
    """For each row of portfolio_positions, the part of its `pnl`; zero where that is unknown.

    It is all that a riskless holding earns, and the overnight rate on a bond's value unless the
    VaR `counts_bonds`. A future on a rate is settled net of the overnight rate already.
    """
    is_riskless = by_product(lambda product: not product.is_at_risk)
    earned: pl.Expr = pl.when(is_riskless).then("pnl")
    if not counts_bonds and (positions["type"] == "bond").any():
        growth = (1 + pl.col("overnight_rate")) ** pl.lit(_years_earning(positions, market))
        of_bond = pl.when(Bond.matches & pl.col("pnl").is_not_null())
        earned = pl.coalesce(earned, of_bond.then(pl.col("value") * (growth - 1)))
    return positions.select(interest_left_out=earned.fill_null(0.0)).to_series()


def _years_earning(positions: pl.DataFrame, market: Market) -> pl.Series:
    """A fixed-rate bond is worth its face value from its last close, if paid only later."""
    end = market.shift(positions["date"], positions["horizon_days"].to_numpy())
    expiry = positions["expiry"].fill_null(pl.Series(end)).to_numpy()
    last = market.shift(expiry, 0)
    is_fixed = positions["underlying"].is_in([LTN, NTN_F]).fill_null(False).to_numpy()
    until = np.where(end < last, end, np.where(is_fixed, expiry, last))
    return pl.Series(market.business_days(positions["date"], until) / SESSIONS_PER_YEAR)
