"""A whole-market day's surfaces and marks, against QuantLib's SVI fits and against a release."""

import dataclasses
import datetime as dt
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql

from benchmarks.common import WORK, Result, market_files, medians, new_home, released_code, require
from gregas.quant.markets import B3
from gregas.quant.surface import mark_options
from gregas.quant.surface.evidence import daily_evidence
from gregas.quant.surface.fitting import fit_surfaces
from gregas.tasks.engine import compute
from gregas.tasks.engine.planner import Request
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET
from gregas.tasks.warehouse.published import connect

SHAPE = dataclasses.replace(WHOLE_MARKET, first=dt.date(2025, 12, 22), history_days=200, stocks=162)
PEER_EXPIRIES = 40  # the peer takes minutes over them all, so a sample's time is scaled up
SVI_PARAMETERS = 5  # QuantLib cannot fit an expiry with fewer strikes, and is spared those
PLAIN_RELEASE, ROUNDS = "f4bccbb", 9  # the last release with no wings
# For each line that it reads, it fits and marks the day, and prints the processor time taken.
_SESSION = """
import sys, time, polars as pl
from gregas.quant.markets import B3
from gregas.quant.surface import mark_options
from gregas.quant.surface.evidence import daily_evidence
from gregas.quant.surface.fitting import fit_surfaces
quotes, prices, garch, futures, vertices, earlier = map(pl.read_parquet, sys.argv[1:])
days = quotes.select("date", "underlying").unique()
for line in sys.stdin:
    start = time.process_time()
    today = daily_evidence(days, quotes, prices, garch, futures, vertices, B3)
    evidence = pl.concat([earlier, today.select(earlier.columns)])
    mark_options(quotes, fit_surfaces(days, evidence, quotes, futures, vertices, B3), B3)
    print(time.process_time() - start, flush=True)
"""


def measure() -> list[Result]:
    home = Home.find(new_home("surface"))
    with open_warehouse(home) as warehouse:
        for path in sorted(market_files("surface", SHAPE).iterdir()):
            load_file(warehouse, path)
        compute(warehouse, Request(SHAPE.last, SHAPE.last, stages=["analytics", "surface"]))
        warehouse.publish()
    return measure_day(home.root, SHAPE.last)


def measure_day(folder: Path, day: dt.date) -> list[Result]:
    """On any home in which that day is computed."""
    with connect(Home.find(folder)) as connection:
        quotes, prices, garch, futures, vertices, earlier, analytics = (
            connection.sql(f"FROM {rows}", params=[day]).pl()
            for rows in (
                "option_quotes WHERE date = $1",
                "prices WHERE date BETWEEN $1 - 190 AND $1 "
                "AND ticker IN (SELECT underlying FROM vol_surfaces)",
                "garch_vols WHERE date = $1",
                "futures WHERE date = $1 AND underlying <> 'DI1'",
                "curve_vertices WHERE date BETWEEN $1 - 7 AND $1",
                "internal.surface_evidence WHERE date BETWEEN $1 - 35 AND $1 - 1",
                "option_analytics JOIN (SELECT date, ticker, expiry, forward FROM option_marks) "
                "USING (date, ticker, expiry) WHERE date = $1 AND iv_status = 'ok'",
            )
        )
    days = quotes.select("date", "underlying").unique()

    def ours() -> pl.DataFrame:
        today = daily_evidence(days, quotes, prices, garch, futures, vertices, B3)
        evidence = pl.concat([earlier, today.select(earlier.columns)])
        surfaces = fit_surfaces(days, evidence, quotes, futures, vertices, B3)
        mark_options(quotes, surfaces, B3)
        return surfaces

    every = _out_of_the_money(analytics)
    smiles = every.sample(min(PEER_EXPIRIES, every.height), seed=0)
    ql.Settings.instance().evaluationDate = ql.Date.from_date(day)
    peer_vols: list[float] = []

    def peer() -> None:
        peer_vols[:] = [_svi_atm_vol(**smile) for smile in smiles.drop("underlying").to_dicts()]

    surfaces = ours()
    (our_time,) = medians(5, ours)
    peer_time = medians(1, peer)[0] * every.height / smiles.height
    both = smiles.with_columns(peer=pl.Series(peer_vols)).join(
        surfaces, on=["underlying", "expiry"]
    )
    gap = np.nanmedian(np.abs(both["peer"] - both["atm_vol"]))
    require(gap < 0.02, f"volatilities at the money differ by {gap:.3f} in the median")
    work = f"Surfaces and marks of {quotes.height:,} quotes on {days.height} underlyings"
    note = f"peer timed on {smiles.height} of {every.height} expiries; volatilities {gap:.4f} apart"
    now, before = against_release(quotes, prices, garch, futures, vertices, earlier)
    return [
        Result(work, our_time, "QuantLib's SVI, given volatilities", peer_time, 10, note),
        Result(work, now, f"{PLAIN_RELEASE}, with no wings", before, 1 / 2, "processor time"),
    ]


def against_release(*frames: pl.DataFrame) -> list[float]:
    """The median times of this code and of the release's, which take turns after a first call."""
    paths = [WORK / f"surface-{number}.parquet" for number in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        frame.write_parquet(path)
    with ExitStack() as stack:
        sessions = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", "-c", _SESSION, *paths],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=os.environ | environment,
                )
            )
            for environment in ({}, released_code(PLAIN_RELEASE))
        ]

        def seconds(session: subprocess.Popen) -> float:
            print(file=session.stdin, flush=True)
            return float(session.stdout.readline())

        timings = [[seconds(each) for each in sessions] for _ in range(ROUNDS + 1)]
    return np.median(timings[1:], axis=0).tolist()


def _out_of_the_money(analytics: pl.DataFrame) -> pl.DataFrame:
    smile = ["underlying", "expiry", "years", "forward"]
    return (
        analytics.filter((pl.col("type") == "call") == (pl.col("strike") >= pl.col("forward")))
        .group_by(*smile, "strike")
        .agg(pl.col("implied_vol").median())
        .sort("strike")
        .group_by(smile)
        .agg(strikes="strike", vols="implied_vol")
        .filter(pl.col("strikes").list.len() >= SVI_PARAMETERS)
        .sort(smile)
    )


def _svi_atm_vol(
    expiry: dt.date, years: float, forward: float, strikes: list[float], vols: list[float]
) -> float:
    vol = float(np.interp(forward, strikes, vols))
    start = (vol**2 * years / 2, 0.1, 0.1, -0.3, 0.0)  # a, b, sigma, rho, m
    are_fixed = (False,) * SVI_PARAMETERS
    try:
        return ql.SviInterpolatedSmileSection(
            ql.Date.from_date(expiry), forward, strikes, False, vol, vols, *start, *are_fixed
        ).volatility(forward)
    except RuntimeError:  # it ended on parameters that it refuses
        return np.nan
