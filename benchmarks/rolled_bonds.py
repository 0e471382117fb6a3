"""Bond, curve and hedged books, long and short, rolled every month, and their backtest.

    python benchmarks/rolled_bonds.py ../shared/data --from 2017-01-01 --to 2022-08-25 --every 2
    python benchmarks/rolled_bonds.py ../shared/data --from 2022-08-29 --to 2024-08-29

It values and forecasts with the stages' own reads and functions, and stores nothing. Bonds are
chosen among those priced on the day of the roll. NTN-Bs and LFTs have prices from 2020 only, and
there is no DI1 after August 2022. Each book is scored as a run scores it: `against the CDI`,
which is known from 2017, and `with interest` counted in its VaR.
"""

import argparse
import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from gregas.quant.bonds import BONDS, Payments
from gregas.quant.factors.history import Histories
from gregas.quant.markets import B3
from gregas.quant.measures.var import IS_EXCEPTION, RiskRules, forecast_risk
from gregas.quant.portfolio.holdings import rows_in_force
from gregas.quant.portfolio.valuation import value_rows
from gregas.quant.products.contract import ValuationRules
from gregas.tasks.engine.contract import Batch
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.warehouse.statements import execute

FILES = ("b3-history/futures_di1.parquet", "b3-market/rates_cdi.csv", "b3-macro/bonds.parquet")
FIRST_DATE, SIZE = dt.date(2009, 1, 1), 1e6
RULES = RiskRules((0.95, 0.99), variants=(("calibrated", "implied"),))
# Each leg is a kind and its years to maturity. A second leg cancels the first one's duration.
FAMILIES = {
    "LTN": (("LTN", 2),),
    "NTN-F": (("NTN-F", 8),),
    "NTN-B, short": (("NTN-B", 3),),
    "NTN-B, long": (("NTN-B", 25),),
    "LFT": (("LFT", 4),),
    "DI1 curve": (("DI1", 4), ("DI1", 1)),
    "bond curve": (("NTN-F", 8), ("LTN", 2)),
    "breakeven": (("NTN-B", 5), ("NTN-F", 5)),
    "LTN hedged": (("LTN", 2), ("DI1", 2)),
    "NTN-F hedged": (("NTN-F", 6), ("DI1", 4)),
}
_OFFERS = """
SELECT date, ticker AS kind, ticker, expiry, rate, price FROM bond_prices
WHERE price IS NOT NULL OR ticker IN ('LTN', 'NTN-F')
UNION ALL SELECT date, 'DI1', ticker, expiry, NULL, settlement FROM futures
"""


def rolled_positions(offers: pl.DataFrame) -> pl.DataFrame:
    rolls = offers.filter(pl.col("date") == pl.Series(B3.month_start(offers["date"])))
    rows = []
    for (date,), day in rolls.partition_by("date", as_dict=True).items():
        for family, legs in FAMILIES.items():
            held = list(_legs(day, date, legs))
            held = held if len(held) == len(legs) else [("CAIXA", None, 0.0)]
            rows += [
                (f"{side} {family}", date, ticker, expiry, sign * quantity)
                for side, sign in (("long", 1), ("short", -1))
                for ticker, expiry, quantity in held
            ]
    return pl.DataFrame(rows, ["portfolio", "date", "ticker", "expiry", "quantity"], orient="row")


def _legs(day: pl.DataFrame, date: dt.date, legs: tuple) -> Iterator[tuple]:
    first = None
    for kind, years in legs:
        target = date + dt.timedelta(365 * years)
        if first and (legs[0][1] == years) and kind == "DI1":
            target = first[0]
        offered = day.filter(kind=kind).sort((pl.col("expiry") - target).abs(), "expiry")
        if offered.is_empty():
            return
        ticker, expiry, rate, price = offered.select("ticker", "expiry", "rate", "price").row(0)
        duration = float(B3.years(date, expiry))
        if kind in BONDS:
            payments = Payments.of([kind], [date], [expiry])
            values = payments.present_values([rate])
            price, duration = price or values.sum(), values @ payments.years / values.sum()
        yield ticker, expiry, (-SIZE * first[1] / duration if first else SIZE) / price
        first = expiry, duration


def forecasts(data: Path, first: dt.date, last: dt.date, every: int) -> pl.DataFrame:
    pieces, is_wanted = [], pl.col("date").is_between(first.replace(day=1), last)
    with tempfile.TemporaryDirectory() as folder, open_warehouse(Home.find(Path(folder))) as store:
        for name in FILES:
            load_file(store, data / name)
        connection = store.connection
        positions = rolled_positions(execute(connection, _OFFERS).filter(is_wanted))
        connection.register("positions", positions.to_arrow())
        links = pl.DataFrame({"key": "all", "linked": ["DI1", *BONDS]})
        sessions = pl.DataFrame({"key": "all", "date": B3.sessions(first, last)[::every]})
        for _, cells in sessions.group_by(pl.col("date").dt.year(), maintain_order=True):
            batch = Batch(B3, cells, links)
            frames = inputs.read_linked(connection, inputs.valuation_reads(store.settings), batch)
            market = inputs.market_data(frames, B3, positions["ticker"])
            frames = inputs.read_linked(connection, inputs.past_reads(RULES.window + 1), batch)
            past = inputs.past_rows(frames, B3)
            histories: Histories = {}
            days = cells.join(positions.select("portfolio").unique(), how="cross").drop("key")
            valued = value_rows(rows_in_force(positions, days), market, ValuationRules())
            usual, with_interest = (
                forecast_risk(
                    valued, past, RULES._replace(counts_interest=it), histories
                ).portfolios
                for it in (False, True)
            )
            scored = {"against the CDI": usual, "with interest": with_interest}
            pieces += [rows.with_columns(basis=pl.lit(name)) for name, rows in scored.items()]
    return pl.concat(pieces, how="diagonal").filter(
        pl.col("pnl_status") == "ok", ~pl.col("is_partial")
    )


def scores(found: pl.DataFrame) -> pl.DataFrame:
    is_long, exceptions = pl.col("portfolio").str.starts_with("long"), 100 * IS_EXCEPTION
    return (
        found.group_by("basis", "confidence", family=pl.col("portfolio").str.replace(r"^\w+ ", ""))
        .agg(
            forecasts=pl.len(),
            exceptions_pct=exceptions.mean(),
            long=exceptions.filter(is_long).mean(),
            short=exceptions.filter(~is_long).mean(),
            zero_var_pct=100 * (pl.col("var") == 0).mean(),
        )
        .sort("basis", "confidence", "family")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--from", dest="first", type=dt.date.fromisoformat, default=FIRST_DATE)
    parser.add_argument("--to", dest="last", type=dt.date.fromisoformat, required=True)
    parser.add_argument("--every", type=int, default=1, help="forecast on one session in so many")
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, float_precision=2):
        print(scores(forecasts(**vars(parser.parse_args()))))


if __name__ == "__main__":
    main()
