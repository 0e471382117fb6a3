"""Each position's P&L from one close to the horizon, held unchanged, and the Greeks' part in it."""

import polars as pl

from gregas.quant.corporate_events import has_jump, with_events
from gregas.quant.curves import with_rates
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio.delivery import SIGN
from gregas.quant.portfolio.holdings import CONTRACT, IS_DI1, IS_OPTION, UNITS, delivers_shares
from gregas.quant.portfolio.market_data import MarketData, with_spot
from gregas.quant.portfolio.marking import BASIS_POINT

# From worst to best. A portfolio has the worst of its positions'.
PNL_STATUSES = (
    "unpriced",
    "no_spot",
    "pending",
    "unknown_event",
    "possible_split",
    "marked_to_model",
    "ok",
)
INSTRUMENT = [*CONTRACT, "underlying", "type"]
AT_END = (
    *("mark", "last_trade", "spot", "vol", "years", "rate"),
    *("is_current", "is_expired", "is_observed"),
)


def with_pnl(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add pnl, its parts, last_trade_pnl and pnl_status to marked rows.

    `rows` has the columns of AT_END at its `end`, prefixed `end_`, and the `factor` and `dividend`
    until then. A split multiplies what is held. A share earns its dividends, and so in effect does
    an option whose strike they lower.
    """
    rows = _with_delivered_gain(_with_accrual(rows, data), data)
    factor, dividend = pl.col("factor"), pl.col("dividend")
    is_share = pl.col("type") == "share"

    def change(price: str) -> pl.Expr:
        received = pl.col(f"end_{price}") * factor + dividend * is_share + pl.col("delivered_gain")
        return received - pl.col(price) * pl.col("accrual")

    def since(name: str) -> pl.Expr:
        return pl.col(f"end_{name}") - pl.col(name)

    keeps_dividend = is_share | (IS_OPTION & data.market.protects_dividends)
    move = (pl.col("end_spot") * factor + dividend * keeps_dividend - pl.col("spot")).fill_null(0.0)
    goes_on = ~pl.col("end_is_expired")
    explained = {
        "delta_pnl": pl.col("delta") * move,
        "gamma_pnl": pl.col("gamma") * move * move / 2,
        "vega_pnl": pl.when(IS_OPTION & goes_on).then(pl.col("vega") * since("vol")).otherwise(0.0),
        "theta_pnl": -pl.col("theta") * since("years").fill_null(0.0),
    }
    from_rates = pl.when(goes_on).then(pl.col("rate_risk") * since("rate") / BASIS_POINT)
    per_unit = explained | {
        "pnl": change("mark"),
        "last_trade_pnl": change("last_trade"),
        "rate_pnl": from_rates.fill_null(0.0),
    }
    is_ended = pl.col("end_is_current") & pl.col("delivered_gain").is_not_null()
    hides_payment = pl.lit(_spans_unknown_event(rows, data))
    conditions = {
        "unpriced": pl.col("mark").is_null() | (is_ended & change("mark").is_null()),
        "no_spot": ~pl.col("is_current"),
        "pending": ~is_ended,
        "unknown_event": hides_payment,
        "possible_split": pl.lit(has_jump(rows, data.closes, "date", "end")),
        "marked_to_model": ~(pl.col("is_observed") & pl.col("end_is_observed")),
    }
    named = (pl.when(holds).then(pl.lit(name)) for name, holds in conditions.items())
    is_known = pl.col("is_current") & is_ended & change("mark").is_not_null() & ~hides_payment
    return rows.with_columns(
        # Adding zero turns a short position's -0.0 into 0.0.
        **{name: pl.when(is_known).then(UNITS * each + 0.0) for name, each in per_unit.items()},
        pnl_status=pl.coalesce(*named, pl.lit("ok")),
    ).with_columns(residual_pnl=pl.col("pnl") - pl.sum_horizontal(*explained, ignore_nulls=False))


def _spans_unknown_event(rows: pl.DataFrame, data: MarketData) -> pl.Series:
    """Whether the underlying paid something of unknown size, whose lack would show as a loss."""
    events = data.closes.filter(return_status="unknown_event").select(
        underlying="ticker", ex_date="date", amount=1.0, factor=1.0
    )
    return with_events(rows, events.sort("ex_date"), "date", "end")["dividend"] > 0


def _with_accrual(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """B3 settles a DI1 against the earlier price grown at the overnight rate."""
    market, days = data.market, rows.filter(IS_DI1).select("date", business_days=1).unique()
    short_rates = data.vertices.filter(pl.col("curve").is_in(sorted(market.short_rates)))
    overnight = with_rates(days, short_rates, market).select(
        "date", overnight=pl.col("rate").fill_null(with_rates(days, data.vertices, market)["rate"])
    )
    years = pl.lit(pl.Series(market.business_days(rows["date"], rows["end"]) / SESSIONS_PER_YEAR))
    return rows.join(overnight, on="date", how="left", maintain_order="left").with_columns(
        accrual=pl.when(IS_DI1).then((1 + pl.col("overnight")) ** years).otherwise(1.0)
    )


def _with_delivered_gain(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """An option exercised within the horizon earns what its shares do for the rest of it."""
    is_exercised = (
        delivers_shares(data.market)
        & ~pl.col("is_expired")
        & (pl.col("end") < pl.col("horizon_end"))
        & (pl.col("end_mark") > 0)
    )
    key = ["underlying", "end", "horizon_end"]
    spans = rows.filter(is_exercised).select(*key, date="horizon_end", is_live=False).unique()
    worth = pl.col("spot") * pl.col("factor") + pl.col("dividend")
    later = with_events(with_spot(spans, data), data.events, "end", "horizon_end").select(
        *key, later=pl.when("is_spot_current").then(worth)
    )
    gain = SIGN * pl.col("factor") * (pl.col("later") - pl.col("end_spot"))
    return rows.join(later, on=key, how="left").with_columns(
        delivered_gain=pl.when(is_exercised).then(gain).otherwise(0.0)
    )
