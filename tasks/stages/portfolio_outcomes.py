"""What each portfolio made over the longer horizons, found on the day on which each ends."""

import dataclasses

import polars as pl

from gregas.quant.measures.totals import portfolio_days, with_interest
from gregas.quant.portfolio import holdings, valuation
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.stages import portfolio_plan as plan

OUTCOMES = "internal.horizon_outcomes"
_SCHEMA = pl.Schema(
    {"date": pl.Date, "portfolio": pl.String, "horizon_days": pl.Int64, "held_on": pl.Date}
    | {"pnl": pl.Float64, "pnl_status": pl.String, "interest_left_out": pl.Float64}
)


def _reads(settings: Settings) -> tuple[Read, ...]:
    horizons = settings.book.long_horizons or (1,)
    longest, valued = max(horizons), ("date", "portfolio")
    return (
        Read("positions", ALL_HISTORY),
        Read("portfolio_positions", longest, -min(horizons), columns=valued),
        *(
            dataclasses.replace(read, back=min(read.back + longest, ALL_HISTORY), ahead=0)
            for read in inputs.valuation_reads(settings)
        ),
    )


def _outcomes(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    market, found = batch.market, [_SCHEMA.to_frame()]
    for horizon in settings.book.long_horizons:
        starts = batch.cells.select(
            portfolio="key", date=pl.Series(market.shift(batch.cells["date"], -horizon))
        ).join(frames["portfolio_positions"], on=["portfolio", "date"], how="semi")
        if starts.is_empty():
            continue
        in_force = holdings.rows_in_force(frames["positions"], starts)
        data = inputs.market_data(frames, market, in_force["ticker"])
        rules = inputs.valuation_rules(settings)._replace(horizon=horizon)
        valued = valuation.value_rows(in_force, data, rules)
        days = with_interest(portfolio_days(valued), valued, market, settings.book.interest_in_var)
        ends = pl.Series(market.shift(days["date"], horizon))
        found.append(days.with_columns(held_on="date", date=ends).select(_SCHEMA.names()))
    return {OUTCOMES: pl.concat(found)}


STAGES = (
    Stage(
        "portfolio_outcomes",
        writes=(OUTCOMES,),
        reads=_reads,
        compute=_outcomes,
        shaped_by=lambda settings: (
            inputs.valuation_rules(settings),
            settings.book.long_horizons,
            settings.book.interest_in_var,
        ),
        cells=plan.portfolio_cells,
        links=plan.portfolio_links,
        survey=plan.survey_portfolios,
        key_column="portfolio",
        batch_weight=1_000_000,
    ),
)
