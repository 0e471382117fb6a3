"""The user's own portfolios: marks and P&L, then risk, then its calibration."""

from functools import partial

import polars as pl

from gregas.quant.corporate_events import corporate_events
from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.quant.portfolio import holdings, risk, valuation
from gregas.quant.portfolio.calibration import calibrate_forecasts
from gregas.quant.portfolio.marking import STAND_IN_SESSIONS, MarketData
from gregas.quant.var.methods import CALIBRATED
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages.portfolio_plan import (
    portfolio_cells,
    portfolio_links,
    raise_refusals,
    survey_portfolios,
)
from gregas.tasks.stages.scenarios import scenario_read

_IS_HELD = "ticker IN (SELECT ticker FROM positions)"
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
            STAND_IN_SESSIONS,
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
        linked("prices", STAND_IN_SESSIONS, columns=("date", "ticker", "close", "return_status")),
        linked("garch_vols", STAND_IN_SESSIONS, columns=("date", "underlying", "vol")),
        linked("index_settlements"),
        linked("dividends", ALL_HISTORY),
        linked("splits", ALL_HISTORY),
        Read("curve_vertices", SHORT_RATE_MAX_AGE, horizon, of="market"),
    )


def _positions(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    days = batch.cells.select("date", portfolio="key")
    in_force = holdings.rows_in_force(frames["positions"], days)
    raise_refusals(batch.refusals, in_force)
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
    held = holdings.size_positions(
        held, data.quotes, data.events, batch.market, settings.book.multipliers
    )
    return {
        "portfolio_positions": valuation.value_positions(held, data, settings.book.horizon_days)
    }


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
    positions = batch.within(frames["portfolio_positions"], "portfolio").sort(
        valuation.POSITION_ORDER
    )
    forecasts = risk.forecast_risk(
        positions, frames["risk_factors"], batch.market, _rules(settings)
    )
    shocks = settings.book.spot_shocks, settings.book.vol_shocks
    return {
        "internal.book_forecasts": forecasts.portfolios,
        "internal.book_contributions": forecasts.contributions,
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
            where=f"method = '{CALIBRATED.name}'",
            name="past",
        ),
    )


def _var(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    rows = calibrate_forecasts(
        batch.within(frames["internal.book_forecasts"], "portfolio"),
        frames["past"],
        batch.market,
        settings.scenarios.calibration_window,
        settings.book.horizon_days,
    )
    return {"portfolio_var": rows.sort("date", "portfolio", "method", "vol_source", "confidence")}


_portfolio_stage = partial(
    Stage,
    cells=portfolio_cells,
    links=portfolio_links,
    survey=survey_portfolios,
    key_column="portfolio",
    batch_weight=1_000_000,
)

STAGES = (
    _portfolio_stage(
        "portfolio_positions",
        writes=("portfolio_positions",),
        reads=_position_reads,
        compute=_positions,
        shaped_by=lambda settings: (settings.book.horizon_days, settings.book.multipliers),
    ),
    _portfolio_stage(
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
    _portfolio_stage(
        "portfolio_var",
        writes=("portfolio_var",),
        reads=_var_reads,
        compute=_var,
        shaped_by=lambda settings: settings.scenarios.calibration_window,
    ),
)
