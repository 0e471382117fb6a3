"""The released pair of `stages.book_plan` that passes refusals as links. We use neither."""

import datetime as dt
import json

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.engine.contract import LINKS, Batch, Refusal
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_plan

_PREFIX = "refused:"


def book_links(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    survey = portfolio_plan.survey_portfolios(connection, settings)
    refused = [
        (key, _PREFIX + json.dumps([ticker, str(since), cause]))
        for key, ticker, since, cause in survey.refusals
    ]
    return pl.concat([survey.links, pl.DataFrame(refused, LINKS, orient="row")])


def raise_refusals(batch: Batch, in_force: pl.DataFrame) -> None:
    refusals = list(batch.refusals)
    for key, link in batch.links.filter(pl.col("linked").str.starts_with(_PREFIX)).rows():
        ticker, since, cause = json.loads(link.removeprefix(_PREFIX))
        date = None if since == "None" else dt.date.fromisoformat(since)
        refusals.append(Refusal(key, ticker, date, cause))
    portfolio_plan.raise_refusals(refusals, in_force)
