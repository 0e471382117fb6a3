"""The summary that a committee reads: warnings, then each book's VaR, limits and P&L."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from gregas.tasks.api.views.standing import standing
from gregas.tasks.report.parts import charts, verdicts
from gregas.tasks.report.parts.blocks import Beside, Block, Cell, Column, Note, Row, table
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import level, money_format, percent, share_of, some, words
from gregas.tasks.report.portfolios import caveats, exposures
from gregas.tasks.report.portfolios.holdings import (
    Holding,
    holdings,
    hypothetical_chart,
    no_holdings,
    pnl_chart,
)
from gregas.tasks.report.sections import quality
from gregas.tasks.report.summary import drivers, freshness, tiles
from gregas.tasks.report.summary.tiles import Tile

_MAX_PORTFOLIOS, _MAX_EXPLAINED = 12, 3
_SHORT_RECORD = 20  # outcomes; with fewer, the replay says more than the record


@dataclass(frozen=True)
class Overview:
    alerts: list[Note]
    tiles: list[Tile]
    blocks: list[Block]


def overview(scope: Scope) -> Overview:
    portfolios = holdings(scope)
    of_options = scope.whole_market.option_backtests()
    of_portfolios = scope.portfolios.backtests()
    exceptions = scope.whole_market.option_exceptions()
    alerts = [
        *quality.failed_results(scope),
        *caveats.partial_alerts(scope, portfolios),
        *freshness.alerts(scope),
    ]
    tests = pl.concat([of_options, of_portfolios])
    if not portfolios:
        figures = [
            tiles.data_tile(scope),
            tiles.exception_tile(portfolios, exceptions),
            tiles.backtest_tile(scope, portfolios, tests),
        ]
        options = _options_table(scope, exceptions, of_options)
        return Overview(alerts, figures, [no_holdings(scope), options])
    figures = [
        tiles.var_tile(scope, portfolios),
        tiles.limit_tile(scope),
        tiles.pnl_tile(scope, portfolios),
        tiles.backtest_tile(scope, portfolios, of_portfolios),
        tiles.data_tile(scope),
    ]
    current = [each for each in portfolios if each.latest["date"] == scope.date]
    blocks = [
        _portfolio_table(scope, portfolios, of_portfolios),
        *drivers.limits(scope),
        *(drivers.of_portfolio(scope, each) for each in current[:_MAX_EXPLAINED]),
        *exposures.deliveries(scope),
        Beside(_chart(scope, portfolios[0]), drivers.scenarios(scope, portfolios[0])),
        *exposures.summary(scope, portfolios[:_MAX_PORTFOLIOS]),
    ]
    return Overview(alerts, figures, blocks)


def _chart(scope: Scope, holding: Holding) -> Block:
    is_new = holding.settled["pnl"].count() < _SHORT_RECORD and not holding.is_exception
    replayed = hypothetical_chart(scope, holding, charts.HALF) if is_new else None
    return replayed or pnl_chart(scope, holding, charts.HALF)


def _portfolio_table(scope: Scope, portfolios: Sequence[Holding], tests: pl.DataFrame) -> Block:
    replays = scope.portfolios.hypothetical_backtests()
    real, replayed = (
        {row["portfolio"]: row for row in each.to_dicts()} for each in (tests, replays)
    )
    money = money_format(max(each.latest["var"] or 0 for each in portfolios))
    now, before = tr("At the close of {date}", date=scope.date), tr("Last session")
    backtest = tr("Backtest, whole history") if scope.is_past else tr("Backtest")
    columns = [
        Column(tr("Portfolio"), "name"),
        Column(tr("Unit"), "currency"),
        Column(tr("Value"), "value", money, now),
        Column(tr("VaR"), "var", lambda value: Cell(money(value), "strong"), now),
        Column(tr("Shortfall"), "expected_shortfall", money, now),
        Column(tr("VaR"), "earlier_var", money, before),
        Column(tr("P&L"), "pnl", money, before),
        Column(tr("Outcome"), "outcome", group=before),
        Column(tr("Exceptions"), "exceptions", str, backtest),
        Column(tr("Verdict"), "light", group=backtest),
    ]
    notes = [
        tr(
            "VaR and shortfall (the mean loss beyond it) are losses, and do not add up across "
            "portfolios. An inconclusive backtest cannot tell a right VaR from a wrong one."
        )
    ]
    if replayed:
        columns.append(Column(tr("Exceptions"), "replayed", str, tr("Hypothetical backtest")))
        columns.append(Column(tr("Verdict"), "replay_light", group=tr("Hypothetical backtest")))
        notes.append(tr("Hypothetical: today's shape replayed. Nobody held these positions."))
    columns.append(Column(tr("Caveats"), "caveats", is_below=True))
    rows = [
        _portfolio_row(scope, each, real.get(each.name), replayed.get(each.name))
        for each in portfolios
    ]
    caption = tr(
        "Portfolios: calibrated {level} VaR, the recommended figure", level=level(scope.confidence)
    )
    return replace(table(caption, rows, columns, " ".join(notes), _MAX_PORTFOLIOS), is_cards=True)


def _portfolio_row(scope: Scope, holding: Holding, test: Row | None, replay: Row | None) -> Row:
    today, is_current = holding.today, holding.latest["date"] == scope.date
    outcomes = {True: Cell(tr("✖ Exception"), "bad"), False: Cell(tr("within VaR")), None: None}
    return {
        **(holding.latest if is_current else {}),
        "name": exposures.name_cell(holding) if is_current else holding.name,
        "currency": holding.currency,
        "earlier_var": today and today["var"],
        "pnl": today and today["pnl"],
        "outcome": outcomes[today["is_exception"] if today else None],
        "exceptions": _tally(test),
        "light": verdicts.light(test) or verdicts.standing_cell("inconclusive"),
        "replayed": _tally(replay),
        "replay_light": verdicts.light(replay),
        "caveats": caveats.of_portfolio(scope, holding, replay),
    }


def _tally(test: Row | None) -> str | None:
    """The count on which the verdict shown rests: Basel's zones take only the latest outcomes."""
    if not (test and test["observations"]):
        return None
    prefix = "basel_" if standing(test) in ("red", "yellow") else ""
    return share_of(test[f"{prefix}exceptions"], test[f"{prefix}observations"])


def _options_table(scope: Scope, exceptions: pl.DataFrame, tests: pl.DataFrame) -> Block:
    day = {
        (row["underlying"], row["side"]): share_of(row["breaches"], row["tested"])
        for row in exceptions.to_dicts()
    }
    history = {(row["underlying"], row["side"]): row for row in tests.to_dicts()}
    rows = [
        {
            "underlying": name if side == "long" else "",
            "side": words(side),
            "day": day.get((name, side)),
            "rate": history.get((name, side), {}).get("exception_rate"),
            "light": verdicts.light(history.get((name, side))),
        }
        for name in scope.underlyings
        for side in ("long", "short")
        if (name, side) in day or (name, side) in history
    ]
    if not rows:
        return Note(tr("No calibrated VaR of a single option has been tested yet."))
    columns = [
        Column(tr("Underlying"), "underlying"),
        Column(tr("Side"), "side"),
        Column(tr("Last session"), "day", str),
        Column(tr("Whole history"), "rate", percent(2)),
        Column(tr("Verdict"), "light"),
    ]
    notes = [
        tr(
            "A correct VaR is exceeded {rate} of the time. Options on one underlying fail "
            "together, so one session says little.",
            rate=level(1 - scope.confidence),
        )
    ]
    others = tests.filter(~pl.col("underlying").is_in(scope.underlyings))
    elsewhere = {
        "red": phrase("Red elsewhere: {names}."),
        "yellow": phrase("Yellow elsewhere: {names}."),
    }
    for light, text in elsewhere.items():
        if names := others.filter(traffic_light=light)["underlying"].unique().sort().to_list():
            notes.append(tr(text, names=some(names)))
    caption = tr(
        "Single options: exceptions to the calibrated {level} VaR", level=level(scope.confidence)
    )
    return table(caption, rows, columns, " ".join(notes), limit=len(rows))
