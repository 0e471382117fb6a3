"""Empirical Esscher prices of options and of futures."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.chain.analytics import with_terms
from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.quant.esscher.history import History
from gregas.quant.esscher.pricing import Method
from gregas.quant.esscher.tables import price_futures, price_options
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages.garch import REST_OF_MONTH

_OPTION_COLUMNS = (
    *("date", "ticker", "expiry", "underlying", "type", "strike", "price", "spot"),
    *("business_days", "years", "rate", "dividend_yield"),
)
_FIT_COLUMNS = ("underlying", "fit_date", "model", "scale", "omega", "alpha", "gamma", "beta")


def history_reads(settings: Settings) -> tuple[Read, ...]:
    back = settings.esscher.window - 1
    prices = Read("prices", back, columns=("date", "ticker", "log_return", "return_status"))
    if settings.esscher.variant != "garch":
        return (prices,)
    fits = Read("garch_fits", REST_OF_MONTH, columns=_FIT_COLUMNS, where="is_selected")
    return prices, Read("garch_vols", back), fits


def model(frames: Frames, batch: Batch, settings: Settings) -> tuple[History, Method]:
    chosen = settings.esscher
    garch = (frames["garch_vols"], frames["garch_fits"]) if chosen.variant == "garch" else None
    min_returns = min(chosen.min_returns, chosen.window)
    return (
        History(frames["prices"], batch.market, chosen.window, min_returns, garch),
        Method(chosen.engine, chosen.variant, chosen.paths, chosen.seed),
    )


def _option_reads(settings: Settings) -> tuple[Read, ...]:
    return Read("option_analytics", columns=_OPTION_COLUMNS), *history_reads(settings)


def _price_options(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    options = batch.within(frames["option_analytics"])
    tables = price_options(options, *model(frames, batch, settings))
    return {
        "internal.esscher_options": tables.options,
        "esscher_expiries": tables.expiries,
        "esscher_distributions": tables.distributions,
    }


def _future_days(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """A cell for each underlying and session with futures, interest-rate ones aside."""
    return connection.sql(
        "SELECT key, market, date, row_count AS weight FROM internal.input_days "
        "WHERE table_name = 'futures' AND key <> 'DI1'"
    ).pl()


def _future_reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("futures", columns=("date", "ticker", "underlying", "expiry", "settlement")),
        Read("prices", columns=("date", "ticker", "close"), name="closes"),
        Read("curve_vertices", SHORT_RATE_MAX_AGE, of="market"),
        *history_reads(settings),
    )


def _price_futures(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    spots = frames["closes"].select("date", underlying="ticker", spot="close")
    # Outside B3 the yield is itself taken from futures, which would make their price circular.
    dividend_yield = 0.0 if batch.market.protects_dividends else None
    futures = (
        with_terms(batch.within(frames["futures"]), frames["curve_vertices"], batch.market)
        .join(spots, on=["date", "underlying"], how="left")
        .with_columns(dividend_yield=pl.lit(dividend_yield, pl.Float64))
    )
    priced = price_futures(futures, *model(frames, batch, settings))
    error = pl.col("esscher_price") - pl.col("settlement")
    return {"esscher_futures": priced.with_columns(price_error=error)}


def shaped_by(settings: Settings) -> object:
    draws = set() if settings.esscher.engine == "bootstrap" else {"paths", "seed"}
    return settings.esscher.model_dump(exclude=draws)


STAGES = (
    Stage(
        name="esscher",
        writes=("internal.esscher_options", "esscher_expiries", "esscher_distributions"),
        reads=_option_reads,
        compute=_price_options,
        shaped_by=shaped_by,
    ),
    Stage(
        name="esscher_futures",
        writes=("esscher_futures",),
        reads=_future_reads,
        compute=_price_futures,
        shaped_by=shaped_by,
        cells=_future_days,
    ),
)
