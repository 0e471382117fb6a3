"""What a risk manager reviews each day: named scenarios, limits, liquidity and the day explained.

Each has a stage apart from the VaR's, so that a changed limit or scenario recomputes little.
"""

from dataclasses import replace
from functools import cache, partial

import polars as pl

from gregas.quant.factors.history import Histories, PastRows, history_between
from gregas.quant.mandate import Mandate, past_spans
from gregas.quant.markets import MARKETS, Market
from gregas.quant.measures import Book
from gregas.quant.measures.explain import explain_pnl
from gregas.quant.measures.limits import Figures, check_limits
from gregas.quant.measures.liquidity import days_to_liquidate
from gregas.quant.measures.named_tickers import FirstPriced
from gregas.quant.measures.scenarios import named_scenarios
from gregas.quant.measures.var_changes import var_changes
from gregas.quant.portfolio.holdings import rows_in_force
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY, POSITION_ORDER, value_rows
from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read, Survey
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.stages import portfolio_plan as plan
from gregas.tasks.stages.portfolio import portfolio_stage

_OF_SPANS, _OF_PAST, _OF_NAMED = "spans: ", "past: ", "named: "
_PRICED = {"prices": "ticker", "futures": "underlying"}  # the column that has a mandate's names
_RECOMMENDED_VAR = Read("portfolio_var", where=f"method = '{RECOMMENDED.name}'")


def span_reads(mandate: Mandate) -> tuple[Read, ...]:
    """What `past_rows` needs for the past scenarios, and for no date between them."""
    spans = past_spans(mandate.scenarios)

    def during(read: Read) -> Read:
        if read.table == "garch_vols":  # Moves at their full size need no fit.
            return replace(read, where="false")
        is_whole = read.back == ALL_HISTORY
        return read if is_whole else replace(read, back=ALL_HISTORY, only_during=spans)

    return tuple(map(during, inputs.past_reads(0))) if spans else ()


def _renamed(prefix: str, reads: tuple[Read, ...]) -> tuple[Read, ...]:
    return tuple(replace(read, name=prefix + (read.name or read.table)) for read in reads)


def _past(prefix: str, frames: Frames, market: Market) -> PastRows:
    own = {name.removeprefix(prefix): it for name, it in frames.items() if name.startswith(prefix)}
    return inputs.past_rows(own, market)


def _held(frames: Frames, batch: Batch) -> pl.DataFrame:
    return batch.within(frames["portfolio_positions"], "portfolio").sort(POSITION_ORDER)


def _with_named(survey: Survey, settings: Settings) -> Survey:
    named = pl.DataFrame({"linked": settings.mandate.tickers}, {"linked": pl.String})
    more = survey.cells.select("key").unique().join(named, how="cross")
    return survey._replace(links=pl.concat([survey.links, more]))


def _named_reads(mandate: Mandate) -> tuple[Read, ...]:
    """They tell which of the tickers that a mandate names have a price."""
    read = partial(Read, back=ALL_HISTORY, of="linked")
    reads = tuple(read(table, columns=("date", column)) for table, column in _PRICED.items())
    return _renamed(_OF_NAMED, reads) if mandate.tickers else ()


def _first_priced(frames: Frames) -> FirstPriced:
    firsts = [
        frames[name].group_by(column).agg(pl.min("date")).rows()
        for table, column in _PRICED.items()
        if (name := _OF_NAMED + table) in frames
    ]
    return dict(sorted((row for rows in firsts for row in rows), reverse=True))


def _scenario_reads(settings: Settings) -> tuple[Read, ...]:
    """The window serves only for betas, which need no table that a stage writes."""
    window = (
        read if read.table in ("prices", "renames") else replace(read, back=0, where="false")
        for read in inputs.past_reads(settings.scenarios.window)
    )
    spans = _renamed(_OF_SPANS, span_reads(settings.mandate))
    return Read("portfolio_positions"), *window, *spans, *_named_reads(settings.mandate)


def _scenarios(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    mandate, market = settings.mandate, batch.market
    book = Book(
        _held(frames, batch),
        inputs.past_rows(frames, market),
        inputs.measure_rules(settings),
        mandate=mandate,
        past_spans=_past(_OF_SPANS, frames, market) if span_reads(mandate) else None,
        first_priced=_first_priced(frames),
    )
    return {"portfolio_scenarios": named_scenarios(book)}


def _limits(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    positions, mandate = _held(frames, batch), settings.mandate
    liquidity = cache(lambda: days_to_liquidate(positions, mandate.liquidity))
    figures = Figures(
        positions,
        lambda: frames["portfolio_var"],
        lambda: frames["portfolio_scenarios"],
        liquidity,
        _first_priced(frames),
    )
    return {
        "portfolio_liquidity": liquidity(),
        "internal.limit_checks": check_limits(mandate, figures),
    }


def _explain_reads(settings: Settings) -> tuple[Read, ...]:
    """Both closes are valued here, so that no earlier date has to be computed for this one."""
    marks = (replace(it, back=it.back + 1, ahead=0) for it in inputs.valuation_reads(settings))
    past = _renamed(_OF_PAST, inputs.past_reads(settings.scenarios.window + 1))
    return Read("positions", ALL_HISTORY), _RECOMMENDED_VAR, *marks, *past


def _explain(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    market, days = batch.market, batch.cells.select("date", portfolio="key")
    eves = days.with_columns(date=pl.Series(market.shift(days["date"], -1)))
    before, after = (rows_in_force(frames["positions"], each) for each in (eves, days))
    data = inputs.market_data(frames, market, pl.concat([before["ticker"], after["ticker"]]))
    rules = inputs.valuation_rules(settings)._replace(horizon=1)

    # One valuation serves both closes. A digit before each portfolio's name keeps them apart.
    carried = before.with_columns(date=pl.Series(market.shift(before["date"], 1)))
    both = pl.concat(
        rows.with_columns(portfolio=digit + pl.col("portfolio"))
        for digit, rows in (("0", before), ("1", carried))
    )
    valued = value_rows(both, data._replace(trading=None), rules)
    name = pl.col("portfolio").str
    eve, kept = (valued.filter(name.starts_with(it)).with_columns(name.slice(1)) for it in "01")
    traded = pl.concat(
        left.join(right, on=[*PORTFOLIO_DAY, "ticker", "since"], how="anti", nulls_equal=True)
        for left, right in ((carried, after), (after, carried))
    )
    unchanged = days.join(traded, on=PORTFOLIO_DAY, how="anti")

    past, risk = _past(_OF_PAST, frames, market), inputs.risk_rules(settings)
    histories: Histories = {}
    first = market.shift(batch.first, -risk.window - 2)
    today = batch.within(frames["portfolio_var"], "portfolio")
    return {
        "portfolio_explain": explain_pnl(eve, history_between(past, first, batch.last, histories)),
        "portfolio_var_changes": var_changes(eve, kept, today, unchanged, past, risk, histories),
    }


def _after_a_session(cells: pl.DataFrame) -> pl.DataFrame:
    """The cells whose portfolio also has one on the session before."""
    following = [
        rows.select("key", date=pl.Series(MARKETS[market].shift(rows["date"], 1)))
        for (market,), rows in cells.partition_by("market", as_dict=True).items()
    ]
    return cells.join(pl.concat(following), on=["key", "date"], how="semi") if following else cells


_stage = partial(portfolio_stage, revision=2)

LIMITS_STAGE = _stage(
    "portfolio_limits",
    writes=("internal.limit_checks", "portfolio_liquidity"),
    reads=lambda settings: (
        Read("portfolio_positions"),
        _RECOMMENDED_VAR,
        Read("portfolio_scenarios"),
        *_named_reads(settings.mandate),
    ),
    compute=_limits,
    with_more_links=_with_named,
    # With the rules of what it reads, so that a reader can tell that its rows are outdated.
    shaped_by=lambda settings: (
        settings.mandate,
        inputs.valuation_rules(settings),
        inputs.risk_rules(settings),
    ),
)
STAGES = (
    _stage(
        "portfolio_scenarios",
        writes=("portfolio_scenarios",),
        reads=_scenario_reads,
        compute=_scenarios,
        shaped_by=lambda settings: (settings.mandate.scenarios, settings.scenarios.window),
        with_more_links=lambda survey, settings: _with_named(plan.with_index(survey), settings),
    ),
    LIMITS_STAGE,
    _stage(
        "portfolio_explain",
        writes=("portfolio_explain", "portfolio_var_changes"),
        reads=_explain_reads,
        compute=_explain,
        shaped_by=lambda settings: (inputs.valuation_rules(settings), inputs.risk_rules(settings)),
        with_more_links=plan.with_index,
        narrow_cells=_after_a_session,
    ),
)
