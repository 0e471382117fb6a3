"""Each position's value, cash Greeks, caveats and P&L over the horizon, explained by Greek."""

import numpy as np
import polars as pl

from gregas.quant.corporate_events import follows_jump, with_events
from gregas.quant.factors.snapshot import CONTRACT, STAND_IN_SESSIONS, MarketData
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.delivery import holdings_of
from gregas.quant.portfolio.holdings import STATED, with_stated
from gregas.quant.portfolio.marking import mark_contracts
from gregas.quant.portfolio.net_assets import with_net_assets
from gregas.quant.portfolio.profit import AT_END, INSTRUMENT, with_pnl
from gregas.quant.portfolio.repricing import legs_of, rate_risk
from gregas.quant.portfolio.trading import with_trading
from gregas.quant.products.baskets import is_on_basket
from gregas.quant.products.by_value import held_by_value
from gregas.quant.products.catalog import by_product, is_at_risk, product_place
from gregas.quant.products.contract import UNITS, ValuationRules

PORTFOLIO_DAY = ["portfolio", "date"]
POSITION_ORDER = [*PORTFOLIO_DAY, *CONTRACT]
MONEY = ("value", "gross_value", "cash_delta", "cash_gamma", "cash_vega", "cash_theta", "dv01")
# The columns of portfolio_positions that are known at its close: all but the P&L.
POSITION_COLUMNS = (
    *("date", "portfolio", "ticker", "expiry", "underlying", "type", "quantity", "multiplier"),
    *("strike", "spot", "mark", "mark_source", "is_marked_to_model", "status", "value"),
    *("gross_value", "years", "rate", "dividend_yield", "vol", "smile_vol", "garch_vol", "delta"),
    *("gamma", "vega", "theta", "cash_delta", "cash_gamma", "cash_vega", "cash_theta"),
    *("horizon_days", "caveats", "is_valued", "delivered", "style", "forward", "discount"),
    *("ssvi_theta", "ssvi_rho", "ssvi_psi", "wings", "dv01", "last_trade", "last_trade_vol"),
    *("last_trade_yield", "quote_noise", "closing_cost"),
    *("proxy", "beta", "point_value", "overnight_rate", "dollar_exposure"),
    *("net_assets", "net_assets_source", "daily_volume"),
)
# Holdings that agree on these have one mark.
_MARKED_BY = [*INSTRUMENT, "beta"]
# B3 names an option on a future, or on a rate, by root, month, year, side and strike.
_OPTION_ON_FUTURE = r"^[A-Z][A-Z0-9]{2}[FGHJKMNQUVXZ]\d\d[CP]\d{6}$"


def value_rows(in_force: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
    """The rows of portfolio_positions, for those of `holdings.rows_in_force`."""
    in_force, is_by_value = with_stated(in_force), pl.col("value").is_not_null()
    listed, key = in_force.filter(~is_by_value), [*PORTFOLIO_DAY, "ticker"]
    proxies = listed.drop_nulls("proxy").group_by(key).agg(pl.col("proxy", "beta").max())
    held = holdings_of(listed.drop(*STATED), data, rules).join(proxies, on=key, how="left")
    by_value = held_by_value(in_force.filter(is_by_value), data)
    rows = value_holdings(pl.concat([held, by_value], how="diagonal_relaxed"), data, rules)
    return with_net_assets(with_trading(rows, data, rules.tick), in_force)


def value_holdings(held: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
    """For rows of `delivery.holdings_of` with a proxy and a beta. It sorts by POSITION_ORDER."""
    market = data.market
    horizon_end = market.shift(held["date"], rules.horizon)
    last = market.shift(held["expiry"].fill_null(pl.Series(horizon_end)), 0)
    held = held.with_columns(
        horizon_end=pl.Series(horizon_end), end=pl.Series(np.minimum(horizon_end, last))
    )
    known = held.filter(product_place().is_not_null())
    wanted = pl.concat(
        known.select(*_MARKED_BY, held_on="date", date=name) for name in ("date", "end")
    )
    marked = mark_contracts(wanted.unique(), data, rules)
    today = marked.filter(pl.col("date") == pl.col("held_on"))
    at_end = marked.select(
        *_MARKED_BY, pl.col(*AT_END, "point_value").name.prefix("end_"), date="held_on", end="date"
    )
    rows = held.join(today, on=[*_MARKED_BY, "date"], how="left", nulls_equal=True).join(
        at_end, on=[*_MARKED_BY, "date", "end"], how="left", nulls_equal=True
    )
    rows = _with_caveats(rows, data).with_columns(
        pl.when("is_valued").then(pl.col("mark", "mark_source")),
        multiplier=pl.col("multiplier") * pl.col("point_value").fill_null(1.0),
        is_marked_to_model=~pl.col("is_observed").fill_null(False),
        horizon_days=pl.lit(rules.horizon, pl.Int64),
    )
    rows = with_pnl(with_events(_with_rate_risk(rows, market), data.events, "date", "end"), data)
    is_delivered = (pl.col("status") == "expired") & by_product(lambda it: it.is_delivered(market))
    rows = rows.with_columns(
        # Its worth has passed to the shares and cash that it brought.
        mark=pl.when(is_delivered).then(0.0).otherwise("mark"),
        mark_source=pl.when(is_delivered).then(pl.lit("delivered")).otherwise("mark_source"),
    )
    return _with_costs(_with_money(rows), rules).sort(POSITION_ORDER)


def _with_caveats(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    is_unknown, has_expiry = product_place().is_null(), pl.col("expiry").is_not_null()
    # Past its last session a contract is still here only if no spot told how it ended.
    is_overdue = pl.col("end") < pl.col("date")
    is_settled = pl.col("is_expired") & pl.col("mark").is_not_null()
    lacks_spot = pl.col("spot").is_null() & by_product(lambda product: product.has_spot)
    lacks_mark = is_overdue | pl.col("mark").is_null()
    # What is unknown has no figure anyway, so the horizon's quotes may tell the reason.
    told_by = pl.when(is_unknown).then("horizon_end").otherwise("date")
    causes = {
        "on_basket": pl.lit(is_on_basket(rows.with_columns(date=told_by), data)),
        "unsupported": is_unknown & pl.col("ticker").str.contains(_OPTION_ON_FUTURE),
        "not_yet_quoted": is_unknown & ~(pl.col("expiry") < pl.col("date")).fill_null(False),
        "already_expired": is_unknown,
        "no_multiplier": pl.col("multiplier").is_null(),
        "no_price": lacks_mark & by_product(lambda product: product.unpriced == "no_price"),
        "no_spot": is_overdue | (~is_settled & lacks_spot),
        "no_rate": ~is_settled & has_expiry & pl.col("rate").is_null(),
        "no_vol": pl.col("mark").is_null(),
    }
    first_cause = pl.coalesce(
        pl.when(holds).then(pl.lit(caveats.BITS[name], pl.Int64)) for name, holds in causes.items()
    )
    is_jumpy = pl.lit(follows_jump(rows, data.closes, data.market, STAND_IN_SESSIONS))
    if "is_split_doubted" in rows:  # Replayed holdings keep today's quantities.
        is_jumpy |= pl.col("is_split_doubted")
    doubts = {
        "possible_split": is_jumpy,
        "reused_ticker": pl.col("is_reused"),
        "stale_spot": ~pl.col("is_spot_current"),
        "delivered": pl.col("delivered") != 0,
    }
    of_any = caveats.bits_where(doubts)
    of_product = by_product(lambda product: caveats.bits_where(product.caveats(data.market)))
    bits = pl.coalesce(
        first_cause, pl.when(is_settled).then(caveats.BITS["expired"]), of_any | of_product
    )
    texts = caveats.as_text(rows.select(bits).to_series())
    return rows.with_columns(caveats=texts, is_valued=first_cause.is_null()).with_columns(
        status=caveats.worst(pl.col("caveats"))
    )


def _with_rate_risk(rows: pl.DataFrame, market: Market) -> pl.DataFrame:
    at_risk, gains = rows.select(is_at_risk()).to_series(), np.zeros(rows.height)
    gains[at_risk.to_numpy()] = rate_risk(legs_of(rows.filter(at_risk), market, horizon=0))
    return rows.with_columns(rate_risk=pl.Series(gains, nan_to_null=True))


def _with_money(rows: pl.DataFrame) -> pl.DataFrame:
    spot, worth = pl.col("spot").fill_null(0.0), UNITS * pl.col("mark")
    # Division by a constant differs in its last bit with the way that polars cuts a column.
    amounts = (
        pl.when(by_product(lambda product: product.is_margined)).then(0.0).otherwise(worth),
        worth.abs(),
        UNITS * pl.col("delta") * spot,
        UNITS * pl.col("gamma") * spot * spot * 0.01,
        UNITS * pl.col("vega") * 0.01,
        UNITS * pl.col("theta") * (1 / SESSIONS_PER_YEAR),
        UNITS * pl.col("rate_risk"),
    )
    in_dollars = UNITS * by_product(lambda product: product.in_dollars) + 0.0
    return rows.with_columns(
        pl.when("is_valued").then(pl.col("delta", "gamma", "vega", "theta")),
        dollar_exposure=pl.when(is_at_risk()).then(in_dollars).when("is_valued").then(0.0),
        # Adding zero turns a short position's -0.0 into 0.0.
        **{
            name: pl.when("is_valued").then(amount + 0.0)
            for name, amount in zip(MONEY, amounts, strict=True)
        },
    )


def _with_costs(rows: pl.DataFrame, rules: ValuationRules) -> pl.DataFrame:
    def cost(name: str) -> pl.Expr:
        of_unit = by_product(lambda product: product.costs(rules).get(name, pl.lit(0.0)))
        amount = pl.when("is_expired").then(0.0).otherwise(UNITS.abs() * of_unit)
        return pl.when("is_valued").then(amount).alias(name)

    return rows.with_columns(cost("quote_noise"), cost("closing_cost"))
