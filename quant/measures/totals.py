"""What a portfolio's positions add up to. A total covers those that could be valued."""

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.interest import interest_left_out
from gregas.quant.portfolio.profit import PNL_STATUSES
from gregas.quant.portfolio.valuation import MONEY, PORTFOLIO_DAY
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.support.arrays import Floats
from gregas.quant.support.session_windows import runs


def portfolio_days(positions: pl.DataFrame) -> pl.DataFrame:
    """A row for each portfolio and date of sorted portfolio_positions, with its `start` and `stop`.

    It has the columns of portfolio_var that are the same for every method, and `caveat_bits`.
    """
    is_valued, bits = pl.col("is_valued"), pl.col("bits")
    lacks_pnl = is_valued & pl.col("pnl").is_null()
    days = (
        positions.with_columns(bits=caveats.as_bits(positions["caveats"]))
        .group_by(PORTFOLIO_DAY, maintain_order=True)
        .agg(
            pl.col("horizon_days").first(),
            pnl_status=pl.col("pnl_status").filter(is_valued).cast(pl.Enum(PNL_STATUSES)).min(),
            positions=pl.len().cast(pl.Int64),
            marked_to_model=pl.col("is_marked_to_model").sum().cast(pl.Int64),
            unvalued=sized_ticker().filter(~is_valued).str.join(", "),
            is_partial=is_valued.any() & ~is_valued.all(),
            without_pnl=pl.when(_is_pnl_partial()).then(
                sized_ticker().filter(lacks_pnl).str.join(", ")
            ),
            bits=bits.bitwise_or(),
            is_over=(pl.col("status") == "expired").all(),
        )
        .hstack(runs(positions, *PORTFOLIO_DAY).select("start", "stop"))
    )
    summed = (
        pl.Series(name, sum_valued(positions[name].to_numpy(), positions, days), nan_to_null=True)
        for name in ("value", "gross_value", "pnl", "last_trade_pnl")
    )
    expired, is_whole = BITS["expired"], pl.col("without_pnl").is_null()
    of_the_rest = pl.Series(sum_valued(positions["pnl"].fill_null(0.0).to_numpy(), positions, days))
    status = pl.col("pnl_status").cast(pl.String).fill_null("unpriced")
    return (
        days.with_columns(summed)
        .with_columns(
            pl.when(is_whole).then("pnl").otherwise(of_the_rest),
            pl.when(is_whole).then(status).otherwise(pl.lit("partial")),
            pl.col("unvalued").replace("", None),
            caveat_bits=pl.when("is_over").then(bits).otherwise(bits & ~expired)
            + pl.col("is_partial").cast(pl.Int64) * BITS["partial"],
        )
        .drop("bits", "is_over")
    )


def with_interest(
    days: pl.DataFrame, positions: pl.DataFrame, market: Market, counts_bonds: bool
) -> pl.DataFrame:
    """Add to `portfolio_days` the `interest_left_out` of the VaR, which is null if the pnl is."""
    earned = interest_left_out(positions, market, counts_bonds).to_numpy()
    total = pl.Series(sum_valued(earned, positions, days))
    return days.with_columns(interest_left_out=pl.when(pl.col("pnl").is_not_null()).then(total))


def _is_pnl_partial() -> pl.Expr:
    """Whether some of a day's holdings have a P&L, and others lack one for a reason of their own.

    While one is pending, only another's own price at the horizon shows that this day has come.
    """
    status, has_pnl = pl.col("pnl_status"), is_at_risk() & pl.col("pnl").is_not_null()
    sessions = (pl.col("years") * SESSIONS_PER_YEAR).round()
    has_come = has_pnl & (status == "ok") & (sessions >= pl.col("horizon_days")).fill_null(True)
    lacks_pnl = pl.col("is_valued") & pl.col("pnl").is_null()
    return lacks_pnl.any() & has_pnl.any() & (has_come.any() | ~(status == "pending").any())


def sum_valued(values: Floats, positions: pl.DataFrame, days: pl.DataFrame) -> Floats:
    """Sums by day over the last axis, the same in any batch.

    NaN if a valued position's part is, or if no position is valued.
    """
    is_valued, start = positions["is_valued"].to_numpy(), days["start"].to_numpy()
    totals = np.add.reduceat(np.where(is_valued, values, 0.0), start, axis=-1)
    return np.where(np.logical_or.reduceat(is_valued, start), totals + 0.0, np.nan)


def cash_totals(positions: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Value, cash Greeks and costs by `key`, as the view portfolio_values has them."""
    places = positions.with_row_index("row").group_by(key, maintain_order=True).agg("row")["row"]
    rows = positions[places.explode().drop_nulls()]
    groups = runs(rows, *key)

    def total(values: pl.Series) -> pl.Series:
        return pl.Series(values.name, sum_valued(values.to_numpy(), rows, groups), nan_to_null=True)

    valued = total(pl.Series(np.ones(rows.height)))
    return groups.select(
        *key,
        *(total(rows[name]) for name in (*MONEY, "closing_cost")),
        quote_noise=total(rows["quote_noise"] ** 2).sqrt(),
        is_partial=(valued < groups["stop"] - groups["start"]).fill_null(False),
    )


def sized_ticker() -> pl.Expr:
    """A position as it is named where it is left out: PETR4 (-1000)."""
    size = pl.col("quantity").round(6).cast(pl.String).str.strip_suffix(".0")
    return pl.format("{} ({})", "ticker", size)


def coverage(positions: pl.DataFrame) -> pl.DataFrame:
    """By portfolio day: net assets, what is `unvalued`, and all that its risk has `left_out`."""
    is_valued = pl.col("is_valued")

    def named(which: pl.Expr) -> pl.Expr:
        return sized_ticker().filter(which).str.join(", ").replace("", None)

    return positions.group_by(PORTFOLIO_DAY, maintain_order=True).agg(
        net_assets=pl.col("net_assets").first(),
        is_any_valued=is_valued.any(),
        unvalued=named(~is_valued),
        left_out=named(~is_valued | (pl.col("status") == "risk_not_measured")),
    )


def share_of_net_assets(amount: str) -> pl.Expr:
    return pl.when(pl.col("net_assets") > 0).then(pl.col(amount) / pl.col("net_assets"))
