"""The user's own portfolios: marks and P&L, then risk, then its calibration and backtest."""

import logging
from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.single_series import backtest_portfolio
from gregas.quant.corporate_events import corporate_events
from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.quant.portfolio import holdings, risk, valuation
from gregas.quant.portfolio.calibration import corrected
from gregas.quant.portfolio.marking import MEMORY, MarketData
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read, Stage, Summary
from gregas.tasks.settings import Settings
from gregas.tasks.stages.portfolio_plan import book_cells, book_links, raise_refusals
from gregas.tasks.stages.scenarios import scenario_read
from gregas.tasks.summaries.backtest_table import backtest_rules, replace_backtests
from gregas.tasks.warehouse.statements import execute

_IS_HELD = "ticker IN (SELECT ticker FROM positions)"
# Losses are scored against gross value, or this share of the largest notional: else the days on
# which the options are all but worthless would decide the ranking of methods.
_LEAST_SCALE = 0.005
_CONTRACT = ("date", "ticker", "expiry")
_PRICING = ("spot", "dividend_yield", "implied_vol")


def _position_reads(settings: Settings) -> tuple[Read, ...]:
    horizon = settings.book.horizon_days
    linked = partial(Read, ahead=horizon, of="linked")
    return (
        Read("positions", ALL_HISTORY),
        linked(
            "option_quotes",
            ALL_HISTORY,
            columns=(*_CONTRACT, "underlying", "type", "strike", "multiplier"),
            where=_IS_HELD,
        ),
        linked(
            "option_analytics",
            MEMORY,
            columns=(*_CONTRACT, *_PRICING, "price", "price_source"),
            where=_IS_HELD,
        ),
        linked(
            "option_analytics",
            columns=("date", "underlying", "expiry", *_PRICING, "years", "moneyness", "delta"),
            where="implied_vol IS NOT NULL",
            name="chains",
        ),
        linked("futures", ALL_HISTORY, columns=(*_CONTRACT, "underlying", "settlement")),
        linked("prices", MEMORY, columns=("date", "ticker", "close", "return_status")),
        linked("garch_vols", MEMORY, columns=("date", "underlying", "vol")),
        linked("index_settlements"),
        linked("dividends", ALL_HISTORY),
        linked("splits", ALL_HISTORY),
        Read("curve_vertices", SHORT_RATE_MAX_AGE, horizon, of="market"),
    )


def _positions(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    days = batch.cells.select("date", portfolio="key")
    in_force = holdings.rows_in_force(frames["positions"], days)
    raise_refusals(batch, in_force)
    futures = holdings.with_mini_futures(frames["futures"])
    as_quotes = futures.drop("settlement").with_columns(type=pl.lit("future"))
    data = MarketData(
        batch.market,
        quotes=pl.concat([frames["option_quotes"], as_quotes], how="diagonal"),
        analytics=frames["option_analytics"],
        chains=frames["chains"],
        closes=frames["prices"],
        futures=futures,
        index_settlements=frames["index_settlements"],
        garch_vols=frames["garch_vols"],
        vertices=frames["curve_vertices"],
        events=corporate_events(frames["dividends"], frames["splits"]),
    )
    shares = batch.links.select(portfolio="key", ticker="linked")
    held = holdings.held_contracts(in_force, data.quotes, shares, batch.market)
    held = holdings.sized(held, data.quotes, data.events, batch.market, settings.book.multipliers)
    return {"portfolio_positions": valuation.positions(held, data, settings.book.horizon_days)}


def _rules(settings: Settings) -> risk.RiskRules:
    chosen = settings.scenarios
    return risk.RiskRules(
        settings.var.confidences,
        settings.book.horizon_days,
        chosen.window,
        chosen.min_scenarios,
        chosen.tick,
    )


def _risk(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    positions = batch.within(frames["portfolio_positions"], "portfolio").sort(valuation.ORDER)
    forecasts, parts = risk.forecasts(
        positions, frames["risk_factors"], batch.market, _rules(settings)
    )
    shocks = settings.book.spot_shocks, settings.book.vol_shocks
    return {
        "internal.book_forecasts": forecasts,
        "internal.book_contributions": parts,
        "portfolio_stress": risk.stress_grid(positions, batch.market, *shocks),
    }


def _var_reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("internal.book_forecasts"),
        Read(
            "internal.book_forecasts",
            back=settings.scenarios.calibration_window,
            ahead=-settings.book.horizon_days,  # later outcomes are not known yet
            columns=("portfolio", "date", "confidence", "var", "pnl"),
            where="method = 'calibrated'",
            name="past",
        ),
    )


def _var(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    rows = corrected(
        batch.within(frames["internal.book_forecasts"], "portfolio"),
        frames["past"],
        batch.market,
        settings.scenarios.calibration_window,
        settings.book.horizon_days,
    )
    return {"portfolio_var": rows.sort("date", "portfolio", "method", "vol_source", "confidence")}


def _backtest(connection: DuckDBPyConnection, settings: Settings, keys: list[str]) -> None:
    for portfolio in keys:
        forecasts = execute(
            connection,
            """SELECT date, method, vol_source, confidence, horizon_days, var, expected_shortfall,
                pnl, greatest(gross_value, $2 * notional) AS scale
            FROM portfolio_var JOIN (
                SELECT date, max(abs(quantity * multiplier * spot)) AS notional
                FROM portfolio_positions WHERE portfolio = $1 GROUP BY date
            ) USING (date)
            WHERE portfolio = $1 AND status <> 'expired'""",
            [portfolio, _LEAST_SCALE],
        )
        rows = backtest_portfolio(forecasts, backtest_rules(settings))
        replace_backtests(connection, "portfolio", [portfolio], rows)
    _warn_of_reused_tickers(connection, keys)


def _warn_of_reused_tickers(connection: DuckDBPyConnection, keys: list[str]) -> None:
    reused = execute(
        connection,
        """SELECT portfolio, ticker, max(expiry) FROM portfolio_positions
        WHERE status = 'reused_ticker' AND list_contains(?, portfolio) GROUP BY ALL ORDER BY ALL""",
        [keys],
    )
    for portfolio, ticker, expiry in reused.iter_rows():
        # Imported here because it loads Prefect, which a calculation does not otherwise need.
        from gregas.tasks.runtime.progress import say

        say(
            f"Portfolio {portfolio!r}: {ticker} has named several contracts, and each was taken in "
            f"its turn, lately the one expiring {expiry}. Give the row an expiry or a date.",
            logging.WARNING,
        )


_book_stage = partial(
    Stage, cells=book_cells, links=book_links, key_column="portfolio", batch_weight=1_000_000
)

STAGES = (
    _book_stage(
        "portfolio_positions",
        writes=("portfolio_positions",),
        reads=_position_reads,
        compute=_positions,
        shaped_by=lambda settings: (settings.book.horizon_days, settings.book.multipliers),
    ),
    _book_stage(
        "portfolio_risk",
        writes=("internal.book_forecasts", "internal.book_contributions", "portfolio_stress"),
        reads=lambda settings: (Read("portfolio_positions"), scenario_read(settings, linked=True)),
        compute=_risk,
        shaped_by=lambda settings: (
            _rules(settings),
            settings.book.spot_shocks,
            settings.book.vol_shocks,
        ),
    ),
    _book_stage(
        "portfolio_var",
        writes=("portfolio_var",),
        reads=_var_reads,
        compute=_var,
        shaped_by=lambda settings: settings.scenarios.calibration_window,
    ),
)

SUMMARIES = (
    Summary(
        name="portfolio_backtests",
        reads=("portfolio_var",),
        refresh=_backtest,
        shaped_by=lambda settings: settings.backtest,
    ),
)
