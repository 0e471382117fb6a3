"""Ibovespa strategies, long and short, rolled at every even month's expiry, and their backtest.

    python benchmarks/rolled_books.py write rolled.csv ../shared/data/b3-history
    gregas load ../shared/data/b3-history rolled.csv
    gregas run --offline --stage portfolio_var
    python benchmarks/rolled_books.py score [--from DATE] [--to DATE]

Strikes are chosen among the series that had traded by the day of the roll, and on nothing later.
For the figures out of sample, add b3-later to the first two commands and score from 2022-08-29.
Those in sample end on 2022-08-25.
"""

import argparse
import datetime as dt
import itertools
from pathlib import Path

import polars as pl

from gregas.quant import black_scholes
from gregas.quant.markets import B3
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

FIRST_DATE = dt.date(2008, 1, 1)
LEAST_QUOTES = 150  # an expiry with fewer is a stray date in the file
RECENT = dt.timedelta(days=30)  # within which a calendar's far series must have traded
# The risk reversal is hedged anew every week, with deltas at a plain volatility and rate.
HEDGED, HEDGE_SESSIONS, HEDGE_VOL, HEDGE_RATE = "hedged risk reversal", 5, 0.25, 0.1
# Each leg is a type, a strike over the spot and the long portfolio's quantity.
FAMILIES = {
    "call spread": (("call", 1.0, 1), ("call", 1.06, -1)),
    "put spread": (("put", 1.0, 1), ("put", 0.93, -1)),
    "straddle": (("call", 1.0, 1), ("put", 1.0, 1)),
    "butterfly": (("call", 0.96, 1), ("call", 1.0, -2), ("call", 1.04, 1)),
    "collar": (("index", 1.0, 1), ("put", 0.95, 1), ("call", 1.05, -1)),
    "calendar": (("far call", 1.0, 1), ("call", 1.0, -1)),
    HEDGED: (("call", 1.05, 1), ("put", 0.95, -1)),
    "covered call": (("index", 1.0, 1), ("call", 1.04, -1)),
}
SCORES = """
WITH notionals AS (
    SELECT portfolio, date, max(spot) AS spot FROM portfolio_positions GROUP BY ALL
), tested AS (
    SELECT regexp_replace(portfolio, '^rolled (long|short) ', '') AS family,
        split_part(portfolio, ' ', 2) AS side, portfolio, date, method, confidence, is_exception,
        (is_exception::INT - (1 - confidence)) * (-pnl - var) / spot AS quantile_loss,
        if(is_exception, -pnl / spot, NULL) AS tail,
        if(is_exception, expected_shortfall / spot, NULL) AS forecast
    FROM portfolio_var JOIN notionals USING (portfolio, date)
    WHERE starts_with(portfolio, 'rolled ') AND method IN ('calibrated', 'filtered_historical')
        AND status <> 'expired' AND NOT is_partial AND is_exception IS NOT NULL
        AND confidence IN (0.95, 0.99) AND date BETWEEN $1 AND $2
    QUALIFY count(*) OVER (PARTITION BY portfolio, date, confidence) = 2
)
SELECT confidence, coalesce(family, 'pooled') AS family,
    count(*) FILTER (method = 'calibrated') AS forecasts,
    100 * avg(is_exception::INT) FILTER (method = 'calibrated') AS exceptions_pct,
    100 * avg(is_exception::INT) FILTER (method = 'calibrated' AND side = 'long') AS long,
    100 * avg(is_exception::INT) FILTER (method = 'calibrated' AND side = 'short') AS short,
    100 * avg(is_exception::INT) FILTER (method <> 'calibrated') AS filtered_historical,
    sum(quantile_loss) FILTER (method = 'calibrated')
        / sum(quantile_loss) FILTER (method <> 'calibrated') AS quantile_loss_ratio,
    sum(tail) FILTER (method = 'calibrated')
        / sum(forecast) FILTER (method = 'calibrated') AS tail_over_shortfall
FROM tested GROUP BY confidence, ROLLUP (family) ORDER BY confidence, grouping(family), family
"""


def rolled_positions(*folders: Path) -> pl.DataFrame:
    prices = pl.concat(pl.read_csv(each / "prices.csv", try_parse_dates=True) for each in folders)
    spots = prices.filter(ticker="IBOV").select("date", spot="close").unique("date").sort("date")
    columns = ["date", "ticker", "type", "strike", "expiry"]
    quotes = (
        pl.concat(pl.read_parquet(each / "options_ibov.parquet")[columns] for each in folders)
        .filter(pl.col("date") >= FIRST_DATE, pl.col("expiry").dt.month() % 2 == 0)
        .filter(pl.len().over("expiry") > LEAST_QUOTES)
        .join(spots, on="date")
    )
    expiries, rows = quotes["expiry"].unique().sort().to_list(), []
    for (roll, expiry), later in zip(
        itertools.pairwise(expiries), [*expiries[2:], dt.date.max], strict=True
    ):
        chain = quotes.filter(pl.col("date") >= roll, expiry=expiry)
        if chain.is_empty():
            continue
        day = chain["date"].min()
        chain = chain.filter(date=day)
        far = quotes.filter(pl.col("date").is_between(day - RECENT, day), expiry=later, type="call")
        for family in FAMILIES:
            legs = _legs(family, chain, far)
            holdings = {day: [(*leg[:2], leg[-1]) for leg in legs] or [("IBOV", None, 0)]}
            if family == HEDGED and legs:
                weeks = spots.filter(pl.col("date").is_between(day, expiry, closed="left"))
                holdings = {
                    date: [*holdings[day], ("IBOV", None, -_delta(legs, date, spot))]
                    for date, spot in weeks.gather_every(HEDGE_SESSIONS).iter_rows()
                }
            rows += [
                (f"rolled {side} {family}", date, ticker, until, sign * float(quantity))
                for side, sign in (("long", 1), ("short", -1))
                for date, held in holdings.items()
                for ticker, until, quantity in held
            ]
    return pl.DataFrame(rows, ["portfolio", "date", "ticker", "expiry", "quantity"], orient="row")


def _legs(family: str, chain: pl.DataFrame, far: pl.DataFrame) -> list[tuple]:
    """ticker, expiry, type, strike and quantity of each; none if the chain lacks the series."""
    spot, legs = chain["spot"][0], []
    if family == "calendar":  # both legs have one strike
        chain, far = (
            one.join(other.filter(type="call"), on="strike", how="semi")
            for one, other in ((chain, far), (far, chain))
        )
    for kind, moneyness, quantity in FAMILIES[family]:
        offered = far if kind == "far call" else chain.filter(type=kind)
        if kind == "index":
            legs.append(("IBOV", None, kind, None, quantity))
        elif offered.is_empty():
            return []
        else:
            nearest = offered.sort((pl.col("strike") - moneyness * spot).abs(), "strike", "ticker")
            legs.append((*nearest.select("ticker", "expiry", "type", "strike").row(0), quantity))
    return legs if len({leg[:2] for leg in legs}) == len(legs) else []


def _delta(legs: list[tuple], date: dt.date, spot: float) -> float:
    deltas = (
        quantity
        * black_scholes.greeks(
            kind == "call", spot, strike, B3.years(date, expiry), HEDGE_RATE, 0, HEDGE_VOL
        ).delta
        for _, expiry, kind, strike, quantity in legs
    )
    return round(float(sum(deltas)), 3)


def scores(home: Home, first: dt.date, last: dt.date) -> pl.DataFrame:
    """`calibrated` by family. Quantile losses are in fractions of the index."""
    with connect(home) as connection:
        return connection.sql(SCORES, params=[first, last]).pl()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    write, score = commands.add_parser("write"), commands.add_parser("score")
    write.add_argument("output")
    write.add_argument("folders", nargs="+", type=Path)
    score.add_argument("--home")
    score.add_argument("--from", dest="first", type=dt.date.fromisoformat, default=FIRST_DATE)
    score.add_argument("--to", dest="last", type=dt.date.fromisoformat, default=dt.date.today())
    arguments = parser.parse_args()
    if arguments.command == "write":
        rolled_positions(*arguments.folders).write_csv(arguments.output)
    else:
        with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, float_precision=2):
            print(scores(Home.find(arguments.home), arguments.first, arguments.last))


if __name__ == "__main__":
    main()
