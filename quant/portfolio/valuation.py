"""Each position's value, cash Greeks, caveats and P&L over the horizon, explained by Greek."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.corporate_events import follows_jump, with_events
from gregas.quant.markets import B3, SESSIONS_PER_YEAR
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.delivery import IS_IN_THE_MONEY, holdings_of
from gregas.quant.portfolio.holdings import CONTRACT, IS_DI1, IS_OPTION, UNITS, delivers_shares
from gregas.quant.portfolio.market_data import STAND_IN_SESSIONS, MarketData
from gregas.quant.portfolio.marking import mark_contracts
from gregas.quant.portfolio.profit import AT_END, INSTRUMENT, with_pnl

PORTFOLIO_DAY = ["portfolio", "date"]
POSITION_ORDER = [*PORTFOLIO_DAY, *CONTRACT]
DELIVERY_NOTICE = 5  # business days; the view portfolio_deliveries follows the caveat

# A last trade comes some half an hour before the close of a seven-hour session.
_TIMING_NOISE = math.sqrt(30 / 420)
_PRICE_NOISE = 0.02  # of an option's price
# In units of the noise. A wider closing quote is a leftover order, not a market.
_WIDEST_HALF_SPREAD = 2.0
MONEY = ("value", "gross_value", "cash_delta", "cash_gamma", "cash_vega", "cash_theta", "dv01")


class ValuationRules(NamedTuple):
    horizon: int = 1
    at_last_trades: bool = False
    multipliers: Mapping[str, float] = {}
    tick: float = 0.01


def value_rows(in_force: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
    """The rows of portfolio_positions, for those of `holdings.rows_in_force`."""
    return value_holdings(holdings_of(in_force, data, rules.multipliers), data, rules)


def value_holdings(held: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
    """The same for the rows of `delivery.holdings_of`, sorted by POSITION_ORDER."""
    market = data.market
    horizon_end = market.shift(held["date"], rules.horizon)
    last = market.shift(held["expiry"].fill_null(pl.Series(horizon_end)), 0)
    held = held.with_columns(
        horizon_end=pl.Series(horizon_end), end=pl.Series(np.minimum(horizon_end, last))
    )
    known = held.drop_nulls("type")
    wanted = pl.concat(
        known.select(*INSTRUMENT, held_on="date", date=name) for name in ("date", "end")
    )
    marked = mark_contracts(wanted.unique(), data, rules.at_last_trades)
    today = marked.filter(pl.col("date") == pl.col("held_on"))
    at_end = marked.select(
        *INSTRUMENT, pl.col(AT_END).name.prefix("end_"), date="held_on", end="date"
    )
    rows = held.join(today, on=[*INSTRUMENT, "date"], how="left", nulls_equal=True).join(
        at_end, on=[*INSTRUMENT, "date", "end"], how="left", nulls_equal=True
    )
    rows = _with_caveats(rows, data).with_columns(
        pl.when("is_valued").then(pl.col("mark", "mark_source")),
        is_marked_to_model=~pl.col("is_observed").fill_null(False),
        horizon_days=pl.lit(rules.horizon, pl.Int64),
    )
    rows = with_pnl(with_events(rows, data.events, "date", "end"), data)
    is_delivered = delivers_shares(market) & (pl.col("status") == "expired") & IS_IN_THE_MONEY
    rows = rows.with_columns(
        # Its worth has passed to the shares and cash that it brought.
        mark=pl.when(is_delivered).then(0.0).otherwise("mark"),
        mark_source=pl.when(is_delivered).then(pl.lit("delivered")).otherwise("mark_source"),
    )
    return _with_costs(_with_money(rows), rules.tick).sort(POSITION_ORDER)


def _with_caveats(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    is_unknown, has_expiry = pl.col("type").is_null(), pl.col("expiry").is_not_null()
    # Past its last session a contract is still here only if no spot told how it ended.
    is_overdue = pl.col("end") < pl.col("date")
    is_settled = pl.col("is_expired") & pl.col("mark").is_not_null()
    lacks_spot = pl.col("spot").is_null() & ~IS_DI1 & (pl.col("type") != "cash")
    lacks = {
        "not_yet_quoted": is_unknown & ~(pl.col("expiry") < pl.col("date")).fill_null(False),
        "already_expired": is_unknown,
        "no_multiplier": pl.col("multiplier").is_null(),
        "no_spot": is_overdue | (~is_settled & lacks_spot),
        "no_rate": ~is_settled & has_expiry & pl.col("rate").is_null(),
        "no_vol": pl.col("mark").is_null(),
    }
    first_lack = pl.coalesce(
        pl.when(holds).then(pl.lit(caveats.BITS[name], pl.Int64)) for name, holds in lacks.items()
    )
    is_due = delivers_shares(data.market) & (pl.col("business_days") <= DELIVERY_NOTICE)
    doubts = {
        "possible_split": pl.lit(follows_jump(rows, data.closes, data.market, STAND_IN_SESSIONS)),
        "reused_ticker": pl.col("is_reused"),
        "stale_spot": ~pl.col("is_spot_current") & (pl.col("type") != "cash"),
        "carried_surface": IS_OPTION & pl.col("is_surface_quoted").is_null(),
        "delivery_due": is_due & IS_IN_THE_MONEY,
        "delivered": pl.col("delivered") != 0,
    }
    bits = pl.coalesce(
        first_lack, pl.when(is_settled).then(caveats.BITS["expired"]), caveats.bits_where(doubts)
    )
    texts = caveats.as_text(rows.select(bits).to_series())
    return rows.with_columns(caveats=texts, is_valued=first_lack.is_null()).with_columns(
        status=caveats.worst(pl.col("caveats"))
    )


def _with_money(rows: pl.DataFrame) -> pl.DataFrame:
    spot, worth = pl.col("spot").fill_null(0.0), UNITS * pl.col("mark")
    amounts = (
        pl.when(pl.col("type") == "future").then(0.0).otherwise(worth),
        worth.abs(),
        UNITS * pl.col("delta") * spot,
        UNITS * pl.col("gamma") * spot * spot / 100,
        UNITS * pl.col("vega") / 100,
        UNITS * pl.col("theta") / SESSIONS_PER_YEAR,
        UNITS * pl.col("rate_risk"),
    )
    return rows.with_columns(
        pl.when("is_valued").then(pl.col("delta", "gamma", "vega", "theta")),
        # Adding zero turns a short position's -0.0 into 0.0.
        **{
            name: pl.when("is_valued").then(amount + 0.0)
            for name, amount in zip(MONEY, amounts, strict=True)
        },
    )


def _with_costs(rows: pl.DataFrame, tick: float) -> pl.DataFrame:
    """How far an option's last trade may lie from its mark, and half its spread."""
    ticks = pl.when(pl.col("underlying").is_in(sorted(B3.indices))).then(max(tick, 1.0))
    half_tick = ticks.otherwise(tick) / 2
    variance = pl.col("ssvi_theta") / pl.col("years")
    daily_move = pl.col("spot") * (variance / SESSIONS_PER_YEAR).sqrt()
    timing = _TIMING_NOISE * pl.col("delta") * daily_move
    noise = (half_tick**2 + (_PRICE_NOISE * pl.col("mark")) ** 2 + timing**2).sqrt()
    bid, ask = pl.col("bid"), pl.col("ask")
    quoted = pl.min_horizontal((ask - bid) / 2, _WIDEST_HALF_SPREAD * noise)
    half_spread = pl.when(bid > 0, ask > bid).then(quoted).otherwise(noise)
    return rows.with_columns(
        pl.when(~pl.col("is_valued"))
        .then(None)
        .when("is_live")
        .then(UNITS.abs() * amount)
        .otherwise(0.0)
        .alias(name)
        for name, amount in (("quote_noise", noise), ("closing_cost", half_spread))
    )
