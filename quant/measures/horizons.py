"""The recommended VaR at the longer horizons that stand beside the usual one."""

import polars as pl

from gregas.quant.measures.book import Book
from gregas.quant.measures.var import forecast_risk
from gregas.quant.var.methods import RECOMMENDED

_SCHEMA = pl.Schema(
    {"portfolio": pl.String, "date": pl.Date, "horizon_days": pl.Int64}
    | dict.fromkeys(("confidence", "var", "expected_shortfall"), pl.Float64)
    | {"status": pl.String, "caveats": pl.String, "is_partial": pl.Boolean}
)


def horizon_var(book: Book) -> pl.DataFrame:
    """The rows of portfolio_horizon_var, without their outcomes."""
    found = [_SCHEMA.to_frame()]
    for horizon in book.rules.long_horizons:
        rules = book.rules.risk._replace(horizon=horizon, variants=((RECOMMENDED.name, "implied"),))
        rows = forecast_risk(book.positions, book.past, rules, book.histories).portfolios
        found.append(rows.with_columns(horizon_days=pl.lit(horizon, pl.Int64))[_SCHEMA.names()])
    return pl.concat(found)
