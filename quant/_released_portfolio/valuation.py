"""Each position's value, cash Greeks and P&L over the horizon, explained by Greek."""

import numpy as np
import polars as pl

from gregas.quant._released_portfolio.marking import (
    IS_OPTION,
    MARKET_SOURCES,
    STAND_IN_SESSIONS,
    MarketData,
    mark_contracts,
)
from gregas.quant.corporate_events import follows_jump, has_jump, with_events
from gregas.quant.factors.snapshot import CONTRACT
from gregas.quant.markets import SESSIONS_PER_YEAR

# Each from worst to best. A portfolio has the worst of its positions'.
UNPRICED = ("not_yet_quoted", "no_spot", "no_rate", "no_vol")
STATUSES = (*UNPRICED, "possible_split", "reused_ticker", "stale_spot", "ok", "expired")
PNL_STATUSES = ("unpriced", "no_spot", "pending", "possible_split", "marked_to_model", "ok")

POSITION_ORDER = ["portfolio", "date", *CONTRACT]
UNITS = pl.col("quantity") * pl.col("multiplier")
_INSTRUMENT = [*CONTRACT, "underlying", "type"]
_AT_END = ("mark", "mark_source", "spot", "vol", "years", "is_current", "is_expired")


def value_positions(held: pl.DataFrame, data: MarketData, horizon: int) -> pl.DataFrame:
    """The rows of portfolio_positions, for those of `holdings.size_positions`."""
    market = data.market
    end = market.shift(held["date"], horizon)
    last = market.shift(held["expiry"].fill_null(pl.Series(end)), 0)
    held = held.with_columns(end=pl.Series(np.minimum(end, last)))
    wanted = pl.concat(held.select(*_INSTRUMENT, date=name) for name in ("date", "end"))
    marked = mark_contracts(wanted.drop_nulls("type").unique(), data)
    at_end = marked.select(*_INSTRUMENT, pl.col(_AT_END).name.prefix("end_"), end="date")
    rows = held.join(marked, on=[*_INSTRUMENT, "date"], how="left", nulls_equal=True).join(
        at_end, on=[*_INSTRUMENT, "end"], how="left", nulls_equal=True
    )
    rows = rows.with_columns(
        follows_jump=follows_jump(rows, data.closes, market, STAND_IN_SESSIONS),
        spans_jump=has_jump(rows, data.closes, "date", "end"),
    )
    spot, worth = pl.col("spot"), UNITS * pl.col("mark")
    rows = with_events(rows, data.events, "date", "end").with_columns(
        status=_status(),
        is_marked_to_model=_is_modelled(),
        value=pl.when(pl.col("type") == "future").then(0.0).otherwise(worth),
        gross_value=worth.abs(),
        cash_delta=pl.when("is_expired").then(0.0).otherwise(UNITS * pl.col("delta") * spot),
        cash_gamma=pl.when("is_expired")
        .then(0.0)
        .otherwise(UNITS * pl.col("gamma") * spot * spot / 100),
        cash_vega=UNITS * pl.col("vega") / 100,
        cash_theta=UNITS * pl.col("theta") / SESSIONS_PER_YEAR,
        horizon_days=pl.lit(horizon, pl.Int64),
    )
    return _with_pnl(rows, market.protects_dividends).sort(POSITION_ORDER)


def _is_modelled(prefix: str = "") -> pl.Expr:
    is_observed = pl.col(f"{prefix}mark_source").is_in([*MARKET_SOURCES, "expiry"])
    return ~(is_observed & pl.col(f"{prefix}is_current")).fill_null(False)


def _status() -> pl.Expr:
    is_share = pl.col("type") == "share"
    conditions = {
        "not_yet_quoted": pl.col("type").is_null(),
        "expired": pl.col("is_expired") & pl.col("mark").is_not_null(),
        "no_spot": pl.col("spot").is_null(),
        "no_rate": ~is_share & pl.col("rate").is_null(),
        "no_vol": IS_OPTION & pl.col("vol").is_null(),
        "possible_split": pl.col("follows_jump"),
        "reused_ticker": pl.col("is_reused"),
        "stale_spot": ~pl.col("is_spot_current"),
    }
    return _first_of(conditions)


def _first_of(conditions: dict[str, pl.Expr]) -> pl.Expr:
    named = (pl.when(holds).then(pl.lit(name)) for name, holds in conditions.items())
    return pl.coalesce(*named, pl.lit("ok"))


def _with_pnl(rows: pl.DataFrame, protects_dividends: bool) -> pl.DataFrame:
    """A split multiplies what is held. A share earns its dividends, and so in effect does an
    option whose strike they lower."""
    factor, dividend = pl.col("factor"), pl.col("dividend")
    is_share = pl.col("type") == "share"
    change = pl.col("end_mark") * factor + dividend * is_share - pl.col("mark")
    keeps_dividend = is_share | (IS_OPTION & protects_dividends)
    move = pl.col("end_spot") * factor + dividend * keeps_dividend - pl.col("spot")
    has_vega = IS_OPTION & ~pl.col("end_is_expired")
    explained = {
        "delta_pnl": pl.col("delta") * move,
        "gamma_pnl": pl.col("gamma") * move * move / 2,
        "vega_pnl": pl.when(has_vega)
        .then(pl.col("vega") * (pl.col("end_vol") - pl.col("vol")))
        .otherwise(0.0),
        "theta_pnl": pl.when(~is_share)
        .then(pl.col("theta") * (pl.col("years") - pl.col("end_years")))
        .otherwise(0.0),
    }
    status = _first_of(
        {
            "unpriced": pl.col("mark").is_null(),
            "no_spot": ~pl.col("is_current"),
            "pending": ~pl.col("end_is_current"),
            "possible_split": pl.col("spans_jump"),
            "marked_to_model": _is_modelled() | _is_modelled("end_"),
        }
    )
    is_known = pl.col("is_current") & pl.col("end_is_current")
    per_unit = {"pnl": change, **explained}
    return rows.with_columns(
        # Adding zero turns a short position's -0.0 into 0.0.
        **{name: pl.when(is_known).then(UNITS * each + 0.0) for name, each in per_unit.items()},
        pnl_status=pl.when(is_known & change.is_null()).then(pl.lit("unpriced")).otherwise(status),
    ).with_columns(residual_pnl=pl.col("pnl") - pl.sum_horizontal(*explained, ignore_nulls=False))
