"""What the backtests need beside the forecasts: volatility regimes, and outcomes on the surface."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.backtest.marked import with_marked_pnl
from gregas.quant.backtest.regimes import SESSIONS_BACK, volatility_regimes
from gregas.quant.corporate_events import corporate_events
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings

_CONTRACT = ("date", "ticker", "expiry", "underlying")
_RETURNS = ("date", "ticker", "log_return", "return_status")


def _price_days(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return connection.sql(sql.query("garch_days")).pl()


def _regimes(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    rows = volatility_regimes(frames["prices"], batch.market, batch.first, batch.last)
    return {"volatility_regimes": rows}


def _marking_reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("internal.var_sample", columns=(*_CONTRACT, "type", "strike", "price", "pnl_status")),
        Read("option_marks", columns=(*_CONTRACT, "style", "mark")),
        Read("vol_surfaces", ahead=1),
        Read("prices", ahead=1, columns=("date", "ticker", "return_status")),
        Read("dividends", ahead=1),
        Read("splits", ahead=1),
    )


def _mark_outcomes(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    options = batch.within(frames["internal.var_sample"]).join(
        frames["option_marks"], on=_CONTRACT, how="left", maintain_order="left"
    )
    events = corporate_events(frames["dividends"], frames["splits"])
    rows = with_marked_pnl(options, frames["vol_surfaces"], frames["prices"], events, batch.market)
    return {"option_marked_pnl": rows}


STAGES = (
    Stage(
        "volatility_regimes",
        writes=("volatility_regimes",),
        reads=lambda settings: (Read("prices", SESSIONS_BACK, columns=_RETURNS),),
        compute=_regimes,
        shaped_by=lambda settings: None,
        cells=_price_days,
    ),
    Stage(
        "marked_pnl",
        writes=("option_marked_pnl",),
        reads=_marking_reads,
        compute=_mark_outcomes,
        shaped_by=lambda settings: None,
    ),
)
