"""A small book, rolled every month: a covered call, a put spread and an index straddle."""

import numpy as np
import polars as pl

from gregas.quant.products.option import IBOV_RESIZED_BY, IBOV_RESIZED_ON
from gregas.tasks.sources.synthetic.market import SyntheticMarket
from gregas.tasks.sources.synthetic.quotes import option_months, option_quotes

COLUMNS = ("portfolio", "ticker", "quantity", "date", "expiry")
# Longer than a month, so that no option expires before it is rolled.
LEAST_DAYS_TO_RUN = 36


def positions(market: SyntheticMarket) -> pl.DataFrame:
    """Each portfolio's whole holding, on the first session of every month."""
    rows = []
    for month in option_months(market):
        rows += _holdings(market, option_quotes(market, month))
    return pl.DataFrame(rows, schema=COLUMNS, orient="row")


def contracts(market: SyntheticMarket, book: pl.DataFrame) -> pl.DataFrame:
    """The terms of the options that the book last bought, as they stood on that day."""
    book = book.drop_nulls("expiry").filter(pl.col("date") == pl.col("date").max())
    quotes = option_quotes(market, np.datetime64(book["date"][0], "M"))
    held = quotes.join(book, on=["date", "ticker", "expiry"], how="semi").sort("ticker")
    return held.select(
        "ticker",
        "expiry",
        "strike",
        "date",
        underlying=pl.col("paper").replace_strict(
            {number: paper.ticker for number, paper in enumerate(market.papers)}
        ),
        type=pl.when("is_call").then(pl.lit("call")).otherwise(pl.lit("put")),
    )


def _holdings(market: SyntheticMarket, quotes: pl.DataFrame) -> list[tuple]:
    day, date = quotes["day"][0], quotes["date"][0]
    # Of the series that trade on the day, those that go on trading make a book worth backtesting.
    offered = quotes.with_columns(days_traded=pl.len().over("series_id")).filter(
        (pl.col("expiry") - date).dt.total_days() >= LEAST_DAYS_TO_RUN,
        pl.col("week") == 0,
        day=day,
    )
    offered = offered.filter(pl.col("expiry") == pl.col("expiry").min().over("paper"))

    def best(among: pl.DataFrame, paper: int, moneyness: float, count: int) -> pl.DataFrame:
        distance = (pl.col("strike") / market.close[day, paper] - moneyness).abs()
        ranked = among.filter(paper=paper).sort(distance * 150 - pl.col("days_traded"), "ticker")
        return ranked.head(count).sort("strike")

    def legs(portfolio: str, series: pl.DataFrame, *quantities: int) -> list[tuple]:
        if series.height < len(quantities):
            return []
        return [
            (f"synthetic {portfolio}", ticker, quantity, date, expiry)
            for (ticker, expiry), quantity in zip(
                series.select("ticker", "expiry").rows(), quantities, strict=True
            )
        ]

    covered, spread = (min(number, market.shape.stocks - 1) for number in (1, 2))
    paired = offered.filter(pl.len().over("paper", "number") == 2).with_columns(
        pl.col("days_traded").min().over("paper", "number")
    )
    straddle = paired.filter(
        pl.col("number").is_in(best(paired, market.index, 1.0, 1)["number"].implode()),
        paper=market.index,
    )
    contracts = IBOV_RESIZED_BY if date >= IBOV_RESIZED_ON else 1
    return [
        ("synthetic covered call", market.papers[covered].ticker, 1000, date, None),
        *legs("covered call", best(offered.filter(is_call=True), covered, 1.04, 1), -1000),
        *legs("put spread", best(offered.filter(is_call=False), spread, 0.97, 2), -2000, 2000),
        *legs("index straddle", straddle, -contracts, -contracts),
    ]
