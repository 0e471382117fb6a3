"""Writes a positions file of four Ibovespa strategies, rolled at every even month's expiry.

    python benchmarks/rolled_books.py ../shared/data/b3-history rolled.csv

Strikes are chosen among the series that traded on the day of the roll, and on nothing later.
"""

import datetime as dt
import itertools
import sys
from pathlib import Path

import polars as pl

FIRST_DATE = dt.date(2008, 1, 1)
LEAST_QUOTES = 150  # an expiry with fewer is a stray date in the file
# Each leg is a type, a strike over the spot and a quantity.
STRATEGIES = {
    "rolled long straddle": (("call", 1.0, 1), ("put", 1.0, 1)),
    "rolled short straddle": (("call", 1.0, -1), ("put", 1.0, -1)),
    "rolled put spread": (("put", 1.0, 1), ("put", 0.93, -1)),
    "rolled covered call": (("index", 1.0, 1), ("call", 1.04, -1)),
}


def rolled_positions(history: Path) -> pl.DataFrame:
    prices = pl.read_csv(history / "prices.csv", try_parse_dates=True).filter(ticker="IBOV")
    quotes = (
        pl.read_parquet(history / "options_ibov.parquet")
        .filter(pl.col("date") >= FIRST_DATE, pl.col("expiry").dt.month() % 2 == 0)
        .filter(pl.len().over("expiry") > LEAST_QUOTES)
        .join(prices.select("date", spot="close"), on="date")
    )
    rows = []
    for roll, expiry in itertools.pairwise(quotes["expiry"].unique().sort()):
        chain = quotes.filter(pl.col("date") >= roll, expiry=expiry)
        chain = chain.filter(pl.col("date") == pl.col("date").min())
        if chain["type"].n_unique() < 2:
            continue
        for name, legs in STRATEGIES.items():
            for kind, moneyness, quantity in legs:
                distance = (pl.col("strike") / pl.col("spot") - moneyness).abs()
                nearest = chain.filter(type=kind).sort(distance, "ticker")["ticker"].first()
                contract = ("IBOV", None) if kind == "index" else (nearest, expiry)
                rows.append((name, chain["date"][0], *contract, quantity))
    return pl.DataFrame(rows, ["portfolio", "date", "ticker", "expiry", "quantity"], orient="row")


if __name__ == "__main__":
    rolled_positions(Path(sys.argv[1])).write_csv(sys.argv[2])
