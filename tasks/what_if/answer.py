"""Values a book and forecasts its risk with the stages' own reads and functions."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.portfolio import stress
from gregas.quant.portfolio.history import PastRows
from gregas.quant.portfolio.holdings import match_contracts
from gregas.quant.portfolio.market_data import MarketData
from gregas.quant.portfolio.notices import lapsed_notices, notices
from gregas.quant.portfolio.past_stress import SCHEMA, historical_stress
from gregas.quant.portfolio.renames import under_every_name
from gregas.quant.portfolio.risk import forecast_risk
from gregas.quant.portfolio.totals import cash_totals
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY, value_rows
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.settings.reading import read_settings
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.warehouse.published import connect
from gregas.tasks.warehouse.statements import columns_of
from gregas.tasks.what_if import question

TABLES = (
    *("var", "values", "greeks", "positions", "contributions"),
    *("stress", "rate_stress", "dv01", "historical_stress"),
)
_VARIANT = ["method", "vol_source", "confidence"]
_VAR = (
    *("portfolio", *_VARIANT, "value", "var", "expected_shortfall"),
    *("date", "horizon_days", "status", "caveats", "is_partial", "unvalued"),
)
_NEEDS_RUN = "Run `gregas run` first: this warehouse was written by an earlier gregas."


@dataclass(frozen=True)
class Risk:
    """Each frame is named and laid out as a `portfolio_` table, less what the future tells."""

    var: pl.DataFrame
    values: pl.DataFrame
    greeks: pl.DataFrame
    positions: pl.DataFrame
    contributions: pl.DataFrame
    stress: pl.DataFrame
    rate_stress: pl.DataFrame
    dv01: pl.DataFrame
    historical_stress: pl.DataFrame
    before: "Risk | None" = None  # the same without the trades, if any were added
    notes: tuple[str, ...] = ()  # how the book was understood
    warnings: tuple[str, ...] = ()
    refusals: tuple[str, ...] = ()  # why some portfolios have no rows


def risk(
    file: str | Path | None = None,
    *,
    portfolio: str | None = None,
    add: Mapping[str, float] | None = None,
    date: dt.date | None = None,
    home: Home | str | Path | None = None,
    with_history: bool = True,
    options: ReadOptions | None = None,
) -> Risk:
    """The value, Greeks, VaR, contributions and stress of a book, as a run would store them.

    Args:
        file: Any book that `gregas load` takes. Without it, the stored portfolios.
        portfolio: Picks one portfolio, or names a file's that has no name.
        add: Quantities by ticker, added to each portfolio.
        date: The close at which it is valued; by default the latest that a run has reached.
        home: The warehouse's folder; by default as for the command.
        with_history: Without it `historical_stress` is empty, which saves time on a large book.
        options: What the file does not say itself, such as its decimal separator.

    Raises:
        GregasError: If no portfolio can be valued, or an added ticker cannot.
    """
    home = home if isinstance(home, Home) else Home.find(home)
    settings, remarks = read_settings(home), question.Remarks([], [], [])
    trades = {ticker.strip().upper(): float(size) for ticker, size in (add or {}).items()}
    with connect(home) as connection:
        if "caveats" not in columns_of(connection, "portfolio_positions"):
            raise GregasError(_NEEDS_RUN)
        if file is None:
            positions = question.stored_positions(connection, portfolio, bool(trades))
        else:
            options = replace(options or ReadOptions(), portfolio=portfolio)
            positions = question.file_positions(connection, file, settings, options, remarks)
        asked = question.questions(
            connection, settings, positions, trades, date, file is not None, remarks
        )
        if not asked:
            raise GregasError(" ".join(remarks.refusals) or "No market data is loaded yet.")
        answers = [_answer(connection, each, settings, with_history, remarks) for each in asked]
    before, after = (_joined([each[side] for each in answers]) for side in (0, -1))
    if after.positions.is_empty() and (not trades or before.positions.is_empty()):
        raise GregasError(
            " ".join([f"Nothing is held on {asked[0].batch.last}.", *remarks.warnings])
        )
    cells = pl.concat(each.batch.cells for each in asked)
    empty = cells.join(after.positions, left_on="key", right_on="portfolio", how="anti").sort("key")
    remarks.warnings.extend(
        f"Portfolio {name!r} holds nothing on {day}." for name, day in empty["key", "date"].rows()
    )
    unvalued = after.positions.filter(~pl.col("is_valued"), pl.col("ticker").is_in(list(trades)))
    if unvalued.height:
        raise GregasError(f"A trade cannot be added. {notices(unvalued)[0]}")
    return replace(
        after,
        before=before if trades else None,
        notes=tuple(remarks.notes),
        warnings=(*remarks.warnings, *notices(after.positions)),
        refusals=tuple(remarks.refusals),
    )


def _joined(markets: list[Frames]) -> Risk:
    frames = (pl.concat(each[name] for each in markets) for name in TABLES)
    return Risk(*frames)  # type: ignore[arg-type]


def _answer(
    connection: DuckDBPyConnection,
    asked: question.Question,
    settings: Settings,
    with_history: bool,
    remarks: question.Remarks,
) -> list[Frames]:
    """The tables of the holding and then, if there are trades, of the holding with them."""
    batch, after = asked.batch, pl.concat([asked.held, asked.added])
    back = ALL_HISTORY if with_history else settings.scenarios.window
    frames = inputs.read_linked(connection, inputs.valuation_reads(settings), batch)
    data = inputs.market_data(frames, batch.market, after["ticker"])
    remarks.warnings.extend(lapsed_notices(match_contracts(after, data.terms, batch.market)))
    past = inputs.past_rows(
        inputs.read_linked(connection, inputs.past_reads(back), batch), batch.market
    )
    if (fitted := _missing_garch(connection, batch, settings, past)) is not None:
        today, earlier = (
            pl.concat([vols, fitted[vols.columns]]) for vols in (data.garch_vols, past.garch_vols)
        )
        data, past = data._replace(garch_vols=today), past._replace(garch_vols=earlier)
    known = [name for name in columns_of(connection, "portfolio_positions") if "pnl" not in name]
    books = (asked.held, after) if asked.added.height else (asked.held,)
    return [_tables(rows, data, past, settings, known, with_history) for rows in books]


def _tables(
    in_force: pl.DataFrame,
    data: MarketData,
    past: PastRows,
    settings: Settings,
    position_columns: list[str],
    with_history: bool,
) -> Frames:
    market, book = data.market, settings.book
    positions = value_rows(in_force, data, inputs.valuation_rules(settings))
    forecasts = forecast_risk(positions, past, inputs.risk_rules(settings))
    return {
        "var": forecasts.portfolios.select(_VAR).sort("portfolio", maintain_order=True),
        "values": cash_totals(positions, PORTFOLIO_DAY),
        "greeks": cash_totals(positions, [*PORTFOLIO_DAY, "underlying"]),
        "positions": positions.select(position_columns).fill_nan(None),
        "contributions": forecasts.contributions.sort("portfolio", maintain_order=True),
        "stress": stress.stress_grid(positions, market, book.spot_shocks, book.vol_shocks),
        "rate_stress": stress.rate_stress(positions, market, book.rate_shocks),
        "dv01": stress.dv01_by_vertex(positions).sort("portfolio", "business_days"),
        "historical_stress": historical_stress(positions, past)
        if with_history
        else SCHEMA.to_frame(),
    }


def _missing_garch(
    connection: DuckDBPyConnection, batch: Batch, settings: Settings, past: PastRows
) -> pl.DataFrame | None:
    """Runs fit no GARCH to a share with no options that nobody holds, so it is fitted here."""
    market, chosen = batch.market, settings.garch
    priced = past.returns.select(linked="ticker").unique()
    lacking = priced.join(past.garch_vols, left_on="linked", right_on="underlying", how="anti")
    if lacking.is_empty():
        return None
    # A month's fit looks back from its first session, which may precede the window.
    first = market.month_start(market.shift(batch.last, -settings.scenarios.window))
    back = int(market.count_sessions(first, batch.last)) + chosen.window
    frames = inputs.read_linked(connection, inputs.return_reads(back), batch)
    prices = under_every_name(frames["prices"], frames["renames"], "ticker")
    prices = prices.filter(pl.col("ticker").is_in(lacking["linked"].implode()))
    prices = prices.filter(pl.col("log_return").count().over("ticker") >= chosen.min_returns)
    days = prices.filter(pl.col("date") >= first.item())
    if days.is_empty():
        return None

    from gregas.quant.garch.monthly import filter_days, fit_months  # slow to import

    months = days.select("ticker", month=pl.Series(market.month_start(days["date"]))).unique()
    fits = fit_months(
        months,
        prices.select("date", "ticker", "log_return"),
        market,
        window=chosen.window,
        min_returns=chosen.min_returns,
        significance=chosen.significance,
    )
    return filter_days(days, fits, market)
