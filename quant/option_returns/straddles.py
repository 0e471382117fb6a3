"""Zero-beta straddles: Lemos's equations 23 to 25.

    option beta    = delta x spot / price x the underlying's beta
    share in calls = -put beta / (call beta - put beta)

The beta is zero only as the week starts, so a straddle gains slightly from any drift.
"""

import polars as pl

from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.quant.option_returns.selection import WEEK

_OWN = (
    *("ticker", "start_price", "start_ask", "elasticity", "vega", "implied_vol", "status"),
    *RETURN_COLUMNS,
)


def call_weight(call_beta: pl.Expr, put_beta: pl.Expr) -> pl.Expr:
    """The share of the money that goes into the call, so that the betas cancel."""
    return -put_beta / (call_beta - put_beta)


def zero_beta_straddles(legs: pl.DataFrame) -> pl.DataFrame:
    """One row per week and bucket, from the rows of its call and its put (see `hold`).

    The underlying's beta cancels out of the weight, so elasticities stand in for betas and a stock
    with no beta still has its straddle. Returns are null where either leg's is.
    """
    key = [*WEEK, "bucket"]
    calls = legs.filter(type="call").rename({name: f"call_{name}" for name in _OWN})
    puts = legs.filter(type="put").select(*key, pl.col(*_OWN).name.prefix("put_"))
    weight = call_weight(pl.col("call_elasticity"), pl.col("put_elasticity"))

    def blended(name: str) -> pl.Expr:
        return weight * pl.col(f"call_{name}") + (1 - weight) * pl.col(f"put_{name}")

    def net(name: str) -> pl.Expr:
        # The contracts held are those of the gross straddle; each costs its ask.
        call, put = pl.col("call_cost"), pl.col("put_cost")
        return (call * pl.col(f"call_{name}") + put * pl.col(f"put_{name}")) / (call + put)

    call, put = pl.col("call_status"), pl.col("put_status")
    return (
        calls.join(puts, on=key)
        .with_columns(
            call_cost=weight * pl.col("call_start_ask") / pl.col("call_start_price"),
            put_cost=(1 - weight) * pl.col("put_start_ask") / pl.col("put_start_price"),
        )
        .select(
            *key,
            *("start_date", "expiry", "strike", "is_fallback", "start_spot"),
            *("risk_free_return", "call_ticker", "put_ticker"),
            *(
                (net(name) if name.endswith("_net") else blended(name)).alias(name)
                for name in RETURN_COLUMNS
            ),
            call_weight=weight,
            beta=blended("elasticity") * pl.col("underlying_beta"),
            vega_per_point=blended("vega") / 100,
            implied_vol=blended("implied_vol"),
            # The leg that fared worse names the status.
            status=pl.when((call == "ok") | ((call == "missing_price") & (put != "ok")))
            .then(put)
            .otherwise(call),
        )
    )
