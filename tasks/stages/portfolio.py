"""The user's own portfolios: marks and P&L, then risk and stress, then the exceptions."""

from functools import partial

import polars as pl

from gregas import sql
from gregas.quant.portfolio import holdings, risk, stress, valuation
from gregas.quant.portfolio.history import count_known
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.stages import portfolio_plan as plan


def _positions(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    days = batch.cells.select("date", portfolio="key")
    in_force = holdings.rows_in_force(frames["positions"], days)
    plan.raise_refusals(batch.refusals, in_force)
    data = inputs.market_data(frames, batch.market, in_force["ticker"])
    rules = inputs.valuation_rules(settings)
    return {"portfolio_positions": valuation.value_rows(in_force, data, rules)}


def _risk(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    market, book = batch.market, settings.book
    positions = batch.within(frames["portfolio_positions"], "portfolio")
    positions = positions.sort(valuation.POSITION_ORDER)
    past = inputs.past_rows(frames, market)
    forecasts = risk.forecast_risk(positions, past, inputs.risk_rules(settings))
    return {
        "internal.book_forecasts": forecasts.portfolios.with_columns(
            largest_loss=pl.lit(None, pl.Float64)
        ),
        "internal.book_contributions": forecasts.contributions,
        "portfolio_stress": stress.stress_grid(
            positions, market, book.spot_shocks, book.vol_shocks
        ),
        "portfolio_rate_stress": stress.rate_stress(positions, market, book.rate_shocks),
        "portfolio_dv01": stress.dv01_by_vertex(positions),
    }


def _var(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    rows = frames["internal.book_forecasts"].with_columns(is_exception=risk.IS_EXCEPTION)
    return {"portfolio_var": rows.sort("date", "portfolio", "method", "vol_source", "confidence")}


def _coverage_reads(settings: Settings) -> tuple[Read, ...]:
    window = partial(Read, back=settings.scenarios.window)
    return (
        window("garch_vols", columns=("date", "underlying", "standardised_return")),
        window("vol_surfaces", columns=("date", "underlying", "status")),
    )


def _coverage(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    days = batch.cells.select("date", underlying="key")
    rows = count_known(
        days, frames["garch_vols"], frames["vol_surfaces"], batch.market, settings.scenarios.window
    )
    return {"scenario_coverage": rows}


_portfolio_stage = partial(
    Stage,
    cells=plan.portfolio_cells,
    links=plan.portfolio_links,
    survey=plan.survey_portfolios,
    key_column="portfolio",
    batch_weight=1_000_000,
    revision=2,
)

STAGES = (
    _portfolio_stage(
        "portfolio_positions",
        writes=("portfolio_positions",),
        reads=lambda settings: (Read("positions", ALL_HISTORY), *inputs.valuation_reads(settings)),
        compute=_positions,
        shaped_by=inputs.valuation_rules,
    ),
    _portfolio_stage(
        "portfolio_risk",
        writes=(
            *("internal.book_forecasts", "internal.book_contributions"),
            *("portfolio_stress", "portfolio_rate_stress", "portfolio_dv01"),
        ),
        reads=lambda settings: (
            Read("portfolio_positions"),
            *inputs.past_reads(settings.scenarios.window),
        ),
        compute=_risk,
        shaped_by=lambda settings: (
            inputs.risk_rules(settings),
            *(settings.book.spot_shocks, settings.book.vol_shocks, settings.book.rate_shocks),
        ),
        with_more_links=plan.with_index,
    ),
    _portfolio_stage(
        "portfolio_var",
        writes=("portfolio_var",),
        reads=lambda settings: (Read("internal.book_forecasts"),),
        compute=_var,
        shaped_by=lambda settings: None,
    ),
    # Its reads make every run prepare the scenarios of what nobody holds yet, for `gregas risk`.
    Stage(
        "scenario_coverage",
        writes=("scenario_coverage",),
        reads=_coverage_reads,
        compute=_coverage,
        shaped_by=lambda settings: settings.scenarios.window,
        cells=lambda connection, settings: connection.sql(sql.query("garch_days")).pl(),
        batch_weight=10_000,
    ),
)
