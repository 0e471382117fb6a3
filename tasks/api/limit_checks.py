"""The limits of the settings as the last run checked them, and how they are shown."""

import datetime as dt
import difflib
from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.mandate import Scenario
from gregas.quant.measures.limits import STATUSES
from gregas.quant.measures.named_tickers import FirstPriced
from gregas.sql import query
from gregas.tasks.api.display import Table
from gregas.tasks.engine.staleness import is_reshaped
from gregas.tasks.settings import Settings
from gregas.tasks.stages.portfolio_review import LIMITS_STAGE
from gregas.tasks.warehouse.statements import execute

_NOT_RUN = "no run has checked it since the input or the settings changed"


def checked_limits(
    connection: DuckDBPyConnection, settings: Settings, day: dt.date | None, portfolio: str | None
) -> pl.DataFrame:
    """Rows of portfolio_limits, and one with the status `unknown` for each that is lacking."""
    every = execute(connection, query("review/days"), {"date": day})
    days = every.filter(pl.col("date").is_not_null() | (day is None))
    days = days if portfolio is None else days.filter(portfolio=portfolio)
    if is_reshaped(connection, LIMITS_STAGE, settings):
        days = days.with_columns(is_checked=False)
    stored = execute(
        connection,
        "FROM portfolio_limits SEMI JOIN days USING (portfolio, date)",
        days=days.filter("is_checked"),
    )
    lacking = []
    for limit in settings.mandate.limits:
        row = {"name": limit.name, "measure": limit.measure, "unit": limit.unit}
        row |= {"status": "unknown"}
        lacking += [
            row | {"portfolio": name, "date": date, "left_out": _NOT_RUN}
            for name, date in days.filter(~pl.col("is_checked"))["portfolio", "date"].rows()
            if limit.applies_to(name)
        ]
        if portfolio is None and not any(map(limit.applies_to, every["portfolio"])):
            lacking.append(row | {"portfolio": limit.portfolio, "left_out": "no such portfolio"})
    return worst_first(pl.concat([stored, pl.DataFrame(lacking, stored.schema)]))


def worst_first(limits: pl.DataFrame) -> pl.DataFrame:
    order = pl.col("status").cast(pl.Enum(STATUSES)), -pl.col("utilisation"), "portfolio", "name"
    return limits.sort(order, nulls_last=True)


def first_priced(connection: DuckDBPyConnection) -> FirstPriced:
    sql = (
        "SELECT key, min(date) FROM internal.input_days "
        "WHERE table_name IN ('prices', 'futures') GROUP BY key"
    )
    return dict(execute(connection, sql).rows())


def unknown_tickers(connection: DuckDBPyConnection, scenarios: Iterable[Scenario]) -> list[str]:
    """A sentence for each ticker that a scenario moves and that no price is loaded of."""
    named = [(it.name, ticker) for it in scenarios if not it.is_shipped for ticker in it.tickers]
    if not named:
        return []
    known = sorted(first_priced(connection))
    return [
        f"Scenario {name!r} moves {ticker}, which is no share or index with a price loaded."
        + "".join(f" Did you mean {it}?" for it in difflib.get_close_matches(ticker, known, 1))
        for name, ticker in named
        if ticker not in known
    ]


def limits_table(title: str, limits: pl.DataFrame) -> Table:
    """The portfolio is named only if there are several."""
    columns = {
        "portfolio": pl.col("portfolio"),
        "limit": pl.col("name"),
        "of": pl.col("subject").fill_null(""),
        "amount": pl.col("amount"),
        "bound": pl.col("bound"),
        "use %": (100 * pl.col("utilisation")).round().cast(pl.Int64, strict=False),
        "headroom": pl.col("headroom"),
        "status": pl.col("status").replace("breached", "BREACHED"),
    }
    if limits["portfolio"].n_unique() == 1:
        del columns["portfolio"]
    if "days_in_breach" in limits and limits["days_in_breach"].sum():
        columns["days"] = pl.col("days_in_breach")
    return Table(title, list(columns), limits.select(**columns).rows())
