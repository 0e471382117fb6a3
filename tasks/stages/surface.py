"""The volatility surface, the marks and the distribution that they imply.

A thin day leans on earlier ones, yet may depend on nothing outside a fixed window. So one stage
stores what each day says by itself, and the next gathers that over the window.
"""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.quant.markets import MARKETS
from gregas.quant.surface.distribution import market_distributions
from gregas.quant.surface.evidence import RECENT_SESSIONS, daily_evidence
from gregas.quant.surface.fitting import fit_surfaces
from gregas.quant.surface.marks import mark_options
from gregas.quant.surface.memory import MEMORY
from gregas.quant.surface.tenors import constant_maturities
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage, option_days
from gregas.tasks.settings import Settings

_CONTRACT = ("date", "ticker", "expiry", "underlying", "type", "style", "strike")
_PRICES = ("close", "bid", "ask", "trades", "quantity", "underlying_price")
_MARKET_READS = (
    Read("option_quotes", columns=(*_CONTRACT, *_PRICES)),
    Read("futures", columns=("date", "underlying", "expiry", "settlement")),
    Read("curve_vertices", back=SHORT_RATE_MAX_AGE, of="market"),
)
_DAY_WEIGHT = 10  # a day with no quotes still has its expiries


def _surface_days(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """The sessions with quotes, and those with a close in the MEMORY sessions after one."""
    quoted = option_days(connection, settings)
    unquoted = connection.sql(
        "WITH quoted AS (FROM internal.input_days WHERE table_name = 'option_quotes') "
        "SELECT key, market, date FROM internal.input_days ANTI JOIN quoted USING (key, date) "
        "WHERE table_name = 'prices' AND key IN (SELECT key FROM quoted) ORDER BY date"
    ).pl()
    # DuckDB's ASOF JOIN would sort the days of every share first.
    earlier = quoted.select("key", last_quoted="date").sort("last_quoted")
    unquoted = unquoted.join_asof(
        earlier, left_on="date", right_on="last_quoted", by="key", check_sortedness=False
    ).drop_nulls("last_quoted")
    cells = [quoted]
    for (name,), days in unquoted.partition_by("market", as_dict=True).items():
        is_recent = MARKETS[name].count_sessions(days["last_quoted"], days["date"]) <= MEMORY
        weight = pl.lit(0, pl.Int64)
        cells.append(days.filter(is_recent).select("key", "market", "date", weight=weight))
    return pl.concat(cells).with_columns(pl.col("weight") + _DAY_WEIGHT)


def _gather_evidence(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    rows = daily_evidence(
        batch.cells.select("date", underlying="key"),
        batch.within(frames["option_quotes"]),
        frames["prices"],
        frames["garch_vols"],
        frames["futures"],
        frames["curve_vertices"],
        batch.market,
    )
    return {"internal.surface_evidence": rows}


def _fit_and_mark(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    quotes = batch.within(frames["option_quotes"])
    surfaces = fit_surfaces(
        batch.cells.select("date", underlying="key"),
        frames["internal.surface_evidence"],
        quotes,
        frames["futures"],
        frames["curve_vertices"],
        batch.market,
    )
    contracts = quotes.select(_CONTRACT).sort("date", "underlying", "expiry", "ticker")
    return {
        "vol_surfaces": surfaces,
        "option_marks": mark_options(contracts, surfaces, batch.market),
        "internal.surface_tenors": constant_maturities(surfaces),
    }


def _distributions(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    surfaces = batch.within(frames["vol_surfaces"]).sort("date", "underlying", "expiry")
    return {"market_distributions": market_distributions(surfaces)}


STAGES = (
    Stage(
        "surface_evidence",
        writes=("internal.surface_evidence",),
        reads=lambda settings: (
            *_MARKET_READS,
            Read(
                "prices",
                RECENT_SESSIONS,
                columns=("date", "ticker", "close", "log_return", "return_status"),
            ),
            Read("garch_vols", columns=("date", "underlying", "vol", "status")),
        ),
        compute=_gather_evidence,
        shaped_by=lambda settings: None,
        cells=_surface_days,
        revision=2,
    ),
    Stage(
        "surface",
        writes=("vol_surfaces", "option_marks", "internal.surface_tenors"),
        reads=lambda settings: (*_MARKET_READS, Read("internal.surface_evidence", MEMORY)),
        compute=_fit_and_mark,
        shaped_by=lambda settings: None,
        cells=_surface_days,
        revision=2,
    ),
    Stage(
        "distributions",
        writes=("market_distributions",),
        reads=lambda settings: (Read("vol_surfaces"),),
        compute=_distributions,
        shaped_by=lambda settings: None,
        cells=_surface_days,
    ),
)
