"""The user's own portfolios: marks and P&L, then every measure that has a table of its own."""

from functools import partial

import polars as pl

from gregas import sql
from gregas.quant.factors.history import count_known
from gregas.quant.measures import MEASURES, Book
from gregas.quant.portfolio import holdings, valuation
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.stages import portfolio_plan as plan

_STORED = {measure.written_to: measure for measure in MEASURES if measure.written_to}
# Only format 8's rows need it. It stays among the stage's tables so that they go when recomputed.
_OLD_FORECASTS = "internal.book_forecasts"


def _positions(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    days = batch.cells.select("date", portfolio="key")
    in_force = holdings.rows_in_force(frames["positions"], days)
    plan.raise_refusals(batch.refusals, in_force)
    data = inputs.market_data(frames, batch.market, in_force["ticker"])
    rules = inputs.valuation_rules(settings)
    return {"portfolio_positions": valuation.value_rows(in_force, data, rules)}


def _risk(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    positions = batch.within(frames["portfolio_positions"], "portfolio")
    past, rules = inputs.past_rows(frames, batch.market), inputs.measure_rules(settings)
    book = Book(positions.sort(valuation.POSITION_ORDER), past, rules, with_history=False)
    tables = {table: measure.compute(book) for table, measure in _STORED.items()}
    no_rows = tables["portfolio_var"].clear().with_columns(largest_loss=pl.lit(None, pl.Float64))
    return tables | {_OLD_FORECASTS: no_rows}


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


portfolio_stage = partial(
    Stage,
    cells=plan.portfolio_cells,
    links=plan.portfolio_links,
    survey=plan.survey_portfolios,
    key_column="portfolio",
    batch_weight=1_000_000,
    revision=5,
)

STAGES = (
    portfolio_stage(
        "portfolio_positions",
        writes=("portfolio_positions",),
        reads=lambda settings: (Read("positions", ALL_HISTORY), *inputs.valuation_reads(settings)),
        compute=_positions,
        shaped_by=inputs.valuation_rules,
    ),
    portfolio_stage(
        "portfolio_risk",
        writes=(*_STORED, _OLD_FORECASTS),
        reads=lambda settings: (
            Read("portfolio_positions"),
            *inputs.past_reads(settings.scenarios.window),
        ),
        compute=_risk,
        shaped_by=inputs.measure_rules,
        with_more_links=plan.with_index,
    ),
    # Users ask for this stage by name. It has no work, but is fresh only once portfolio_risk is.
    portfolio_stage(
        "portfolio_var",
        writes=(),
        reads=lambda settings: (Read("portfolio_var", columns=("date",), where="false"),),
        compute=lambda frames, batch, settings: {},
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
