"""Backtests `calibrated` at 10 and 21 sessions on the rolled books, without storing anything.

    python -m benchmarks.long_horizons [--home HOME] [--from DATE] [--to DATE]

The home is that of rolled_books.py, run up to the stage portfolio_positions. Each book is held
unchanged from every h-th session, so no two of its periods overlap.
"""

import argparse
import datetime as dt

import polars as pl
from duckdb import DuckDBPyConnection

from benchmarks.rolled_books import FIRST_DATE
from gregas.quant.markets import B3
from gregas.quant.measures.var import IS_EXCEPTION, RiskRules, forecast_risk
from gregas.quant.portfolio.holdings import rows_in_force
from gregas.quant.portfolio.valuation import value_rows
from gregas.quant.products.contract import ValuationRules
from gregas.tasks.engine.contract import Batch
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.warehouse.published import connect

HORIZONS = (10, 21)
RULES = RiskRules((0.95, 0.99), variants=(("calibrated", "implied"),))


def forecasts(
    connection: DuckDBPyConnection, first: dt.date, last: dt.date, horizon: int
) -> pl.DataFrame:
    """Those with an outcome by `last`, each with whether an option expires before its end."""
    positions = connection.sql("FROM positions WHERE starts_with(portfolio, 'rolled ')").pl()
    dates = pl.DataFrame({"date": B3.sessions(first, last)[:-horizon:horizon]})
    days = positions.select("portfolio").unique().join(dates, how="cross")
    cells = days.rename({"portfolio": "key"})
    batch = Batch.of(B3, cells, cells.select("key", linked=pl.lit(B3.index)).unique(), ())
    reads = inputs.valuation_reads(Settings(book={"horizon_days": horizon}))
    data = inputs.market_data(inputs.read_linked(connection, reads, batch), B3, positions["ticker"])
    valued = value_rows(rows_in_force(positions, days), data, ValuationRules(horizon))
    frames = inputs.read_linked(connection, inputs.past_reads(RULES.window), batch)
    found = forecast_risk(valued, inputs.past_rows(frames, B3), RULES._replace(horizon=horizon))
    crossing = valued.group_by("portfolio", "date").agg(
        crosses_expiry=(pl.col("expiry") < pl.col("horizon_end")).any()
    )
    return (
        found.portfolios.filter(pl.col("status") != "expired", ~pl.col("is_partial"))
        .with_columns(is_exception=IS_EXCEPTION)
        .drop_nulls("is_exception")
        .join(crossing, on=["portfolio", "date"])
    )


def scores(rows: pl.DataFrame) -> pl.DataFrame:
    """Exceptions in percent: pooled, by family, and where an expiry is crossed."""
    groups = (
        pl.lit("pooled"),
        pl.when("crosses_expiry").then(pl.lit("pooled, across an expiry")),
        pl.col("portfolio").str.replace("^rolled (long|short) ", ""),
    )
    outcome, level = 100 * pl.col("is_exception"), pl.col("confidence")
    return pl.concat(
        rows.group_by("horizon_days", books=group)
        .agg(
            forecasts=pl.len() // len(RULES.confidences),
            **{f"at {it:.0%}": outcome.filter(level == it).mean() for it in RULES.confidences},
        )
        .drop_nulls("books")
        .sort("horizon_days", "books")
        for group in groups
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--home")
    parser.add_argument("--from", dest="first", type=dt.date.fromisoformat, default=FIRST_DATE)
    parser.add_argument("--to", dest="last", type=dt.date.fromisoformat, default=dt.date.today())
    asked = parser.parse_args()
    with connect(Home.find(asked.home)) as connection:
        rows = pl.concat(forecasts(connection, asked.first, asked.last, each) for each in HORIZONS)
    with pl.Config(tbl_rows=-1, float_precision=2):
        print(scores(rows))


if __name__ == "__main__":
    main()
