"""Every figure of a book as a share of its net assets, as the view portfolio_shares has them."""

from collections.abc import Mapping

import polars as pl

from gregas.quant.portfolio.valuation import MONEY, PORTFOLIO_DAY

# By measure: its column of money, and the rest of its key.
_KEYED = {
    "stress": ("pnl", "spot_shock", "vol_shock"),
    "rate_stress": ("pnl", "shape", "rate_shock"),
    "historical_stress": ("pnl", "span", "rank"),
    "curve_dv01": ("dv01", "curve", "business_days"),
    "horizon_var": ("var", "horizon_days", "confidence"),
    "scenarios": ("pnl", "scenario"),
}
_FORECAST = ("method", "vol_source", "confidence")


def shares_of(measures: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """From the frames of the other measures, by name."""
    is_unmeasured = pl.col("caveats").str.contains("risk_not_measured")
    totals = (
        measures["positions"]
        .group_by(PORTFOLIO_DAY, maintain_order=True)
        .agg(
            pl.col("net_assets").max(),
            pl.col("dollar_exposure").sum(),
            risk_not_measured=pl.col("value").filter(is_unmeasured).abs().sum(),
        )
    )
    figures = [
        *(_figure(name, measures["values"], name) for name in (*MONEY, "closing_cost")),
        *(_figure(name, totals, name) for name in ("dollar_exposure", "risk_not_measured")),
        *(_figure(it, measures["var"], it, *_FORECAST) for it in ("var", "expected_shortfall")),
        *(_figure(name, measures[name], *columns) for name, columns in _KEYED.items()),
    ]
    return (
        pl.concat(figures)
        .join(totals.select(*PORTFOLIO_DAY, "net_assets"), on=PORTFOLIO_DAY, maintain_order="left")
        .with_columns(share=pl.col("amount") / pl.col("net_assets"))
        .sort("portfolio", maintain_order=True)
    )


def _figure(name: str, rows: pl.DataFrame, amount: str, *key: str) -> pl.DataFrame:
    detail = pl.concat_str(key, separator=" ") if key else pl.lit("")
    return rows.with_columns(figure=pl.lit(name), detail=detail, amount=amount).select(
        "date", "portfolio", "figure", "detail", "amount"
    )
