"""Each position's P&L from one close to the horizon, held unchanged, and the Greeks' part in it."""

import polars as pl

from gregas.quant.corporate_events import has_jump, with_events
from gregas.quant.factors.curves import BASIS_POINT
from gregas.quant.factors.snapshot import CONTRACT, MarketData
from gregas.quant.products.catalog import by_product, through_products
from gregas.quant.products.contract import UNITS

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
    *("mark", "last_trade", "spot", "vol", "years", "rate", "dividend_yield"),
    *("is_current", "is_expired", "is_observed"),
)
# What a product's `carry` may set, for one unit, and what each column is if it does not.
CARRY_DEFAULTS = {
    "income": pl.lit(0.0),  # money received by the end; null while that is unknown
    "accrual": pl.lit(1.0),  # the growth of the starting price against which the gain is counted
    "kept_dividend": pl.lit(0.0),  # the part of the spot's fall on an ex-date that is no loss
}


def with_pnl(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add pnl, its parts, last_trade_pnl and pnl_status to marked rows.

    `rows` has the columns of AT_END at its `end`, prefixed `end_`, and the `factor` and `dividend`
    until then. A split multiplies what is held.
    """
    rows = through_products(rows, lambda product, own: product.carry(own, data), CARRY_DEFAULTS)
    factor, has_surface = pl.col("factor"), by_product(lambda product: product.has_surface)

    def change(price: str) -> pl.Expr:
        received = pl.col(f"end_{price}") * factor + pl.col("income")
        return received - pl.col(price) * pl.col("accrual")

    def since(name: str) -> pl.Expr:
        return pl.col(f"end_{name}") - pl.col(name)

    move = (pl.col("end_spot") * factor + pl.col("kept_dividend") - pl.col("spot")).fill_null(0.0)
    goes_on = ~pl.col("end_is_expired")
    explained = {
        "delta_pnl": pl.col("delta") * move,
        "gamma_pnl": pl.col("gamma") * move * move / 2,
        "vega_pnl": pl.when(has_surface & goes_on)
        .then(pl.col("vega") * since("vol"))
        .otherwise(0.0),
        "theta_pnl": -pl.col("theta") * since("years").fill_null(0.0),
    }
    from_rates = pl.when(goes_on).then(pl.col("rate_risk") * since("rate") / BASIS_POINT)
    per_unit = explained | {
        "pnl": change("mark"),
        "last_trade_pnl": change("last_trade"),
        "rate_pnl": from_rates.fill_null(0.0),
    }
    is_ended = pl.col("end_is_current") & pl.col("income").is_not_null()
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
