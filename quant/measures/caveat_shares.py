"""Which holdings each caveat of a portfolio's VaR concerns, and how much of the VaR is theirs."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from gregas.quant.factors.snapshot import CONTRACT
from gregas.quant.measures.var import RiskForecasts
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS, SEPARATOR
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.var.methods import RECOMMENDED


def concerned(row: Mapping[str, Any], at_most: int = 8) -> str:
    """A row of portfolio_caveats in words.

    >>> concerned({"tickers": "HGLG11, AAPL34", "var_share": 0.042, "confidence": 0.99})
    'HGLG11, AAPL34: 4% of the 99% VaR'
    """
    names = row["tickers"].split(SEPARATOR)
    more = len(names) - at_most
    named = SEPARATOR.join(names[:at_most]) + f" and {more} more" * (more > 0)
    if row["var_share"] is None:
        return named
    return f"{named}: {round(100 * row['var_share'])}% of the {100 * row['confidence']:g}% VaR"


def caveat_shares(positions: pl.DataFrame, forecasts: RiskForecasts) -> pl.DataFrame:
    """The rows of portfolio_caveats: the recommended method's, at the highest confidence."""
    is_shown = (pl.col("method") == RECOMMENDED.name) & (
        pl.col("confidence") == pl.col("confidence").max()
    )
    listed = forecasts.portfolios.filter(is_shown).select(
        *PORTFOLIO_DAY, "confidence", caveat=pl.col("caveats").str.split(SEPARATOR), total="var"
    )
    unvalued = (~pl.col("is_valued")).cast(pl.Int64) * BITS["partial"]
    own = positions.with_columns(own_bits=caveats.as_bits(positions["caveats"])).select(
        *PORTFOLIO_DAY, *CONTRACT, "gross_value", own_bits=pl.col("own_bits") | unvalued
    )
    parts = forecasts.contributions.filter(is_shown).join(
        own, on=[*PORTFOLIO_DAY, *CONTRACT], nulls_equal=True, maintain_order="left"
    )
    bit = pl.col("caveat").replace_strict(BITS, return_dtype=pl.Int64)
    concerned = (
        listed.explode("caveat")
        .drop_nulls("caveat")
        .join(parts.drop("confidence"), on=PORTFOLIO_DAY, maintain_order="left_right")
        .filter((pl.col("caveat_bits") | pl.col("own_bits")) & bit != 0)
    )

    def total(name: str) -> pl.Expr:
        # A running sum adds in order, so that no other portfolio changes its last digits.
        return pl.col(name).drop_nulls().cum_sum().last()

    size = pl.col("var").abs().fill_null(0.0)
    return (
        concerned.group_by(*PORTFOLIO_DAY, "caveat", "confidence", maintain_order=True)
        .agg(
            pl.col("total").first(),
            tickers=pl.col("ticker")
            .sort_by(-size, "ticker")
            .unique(maintain_order=True)
            .str.join(SEPARATOR),
            gross_value=total("gross_value"),
            var=total("var"),
        )
        .with_columns(var_share=pl.when(pl.col("total") > 0).then(pl.col("var") / pl.col("total")))
        .drop("total")
    )
