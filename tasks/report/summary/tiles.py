"""The figures at the top of the report."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gregas.tasks.api.views.standing import WORST_FIRST, standing
from gregas.tasks.report.parts import verdicts
from gregas.tasks.report.parts.blocks import Row
from gregas.tasks.report.parts.language import as_text, phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import (
    level,
    money_format,
    percent,
    plural,
    share_of,
    whole,
    words,
)
from gregas.tasks.report.portfolios.holdings import Holding
from gregas.tasks.report.summary import freshness


class Tile(NamedTuple):
    title: str
    figure: str
    detail: str
    tone: str = ""


def data_tile(scope: Scope) -> Tile:
    late = [age for age in freshness.input_ages(scope) if age["behind"] != 0]
    lines = [f"{age['input']} {freshness.lag(age)}" for age in late]
    lines = lines or [tr("Quotes, prices and rates are in")]
    refused, quarantined = scope.quality.kept_out()
    if refused:
        lines.append(plural(refused, "refused file"))
    if quarantined:
        lines.append(tr("{rows} of the day in quarantine", rows=plural(quarantined, "row")))
    figure = "▲ " * bool(late) + as_text(scope.date)
    return Tile(tr("Data"), figure, "\n".join(lines), "watch" if late else "")


def var_tile(scope: Scope, portfolios: Sequence[Holding]) -> Tile:
    title = tr("{level} VaR", level=level(scope.confidence))
    current = [each for each in portfolios if each.latest["date"] == scope.date]
    known = [each for each in current if each.latest["var"] is not None]
    if not known:
        detail = tr("No portfolio has a VaR on {date}", date=scope.date)
        return Tile(title, tr("No figure"), detail, "muted")
    top = max(known, key=lambda each: each.latest["var"])
    var, horizon = top.latest["var"], plural(top.latest["horizon_days"], "session")
    lines = [f"{top.name}, {tr('over {sessions}', sessions=horizon)}"]
    if (share := _summary(scope, top).get("var_share")) is not None:
        lines.append(tr("{share} of net assets", share=percent(2)(share)))
    if lacking := len(current) - len(known):
        lines.append(tr("Others with no VaR: {count}", count=lacking))
    if partial := sum(each.is_partial for each in known if each is not top):
        lines.append(tr("Others with a partial VaR: {count}", count=partial))
    if len(current) > 1:
        title = tr("Largest {var} of {count} portfolios", var=title, count=len(current))
    figure = f"{top.currency} {money_format(var)(var)}"
    if top.is_partial:
        return Tile(title, "▲ " + tr("{name} (partial)", name=figure), "\n".join(lines), "watch")
    return Tile(title, figure, "\n".join(lines))


def limit_tile(scope: Scope) -> Tile:
    title, limits = tr("Limits"), scope.first_screen.limits()
    if limits.is_empty():
        return Tile(title, tr("None set"), tr("Set them in the settings"), "muted")
    first, counts = limits.row(0, named=True), Counter(limits["status"])
    detail = f"{first['name']}, {first['portfolio']}"
    if first["utilisation"] is not None:
        detail += ": " + tr("{share} used", share=percent(0)(first["utilisation"]))
    if breached := counts["breached"]:
        return Tile(title, tr("✖ {count} breached", count=breached), detail, "bad")
    if unchecked := counts["unknown"] + counts["partial"]:
        return Tile(title, tr("▲ {count} not fully checked", count=unchecked), detail, "watch")
    return Tile(title, tr("● Within"), detail, "good")


def pnl_tile(scope: Scope, portfolios: Sequence[Holding]) -> Tile:
    """Of the portfolio that comes first: one that lost more than its VaR, or else the largest."""
    title, top = tr("P&L of the day"), portfolios[0]
    gained = _summary(scope, top)
    if (pnl := gained.get("pnl")) is None:
        return Tile(title, tr("No figure"), top.name, "muted")
    figure, lines = f"{top.currency} {money_format(abs(pnl))(pnl)}", [top.name]
    if gained["pnl_share"] is not None:
        lines.append(tr("{share} of net assets", share=percent(2, "+")(gained["pnl_share"])))
    if count := sum(each.is_exception for each in portfolios):
        total = plural(len(portfolios), "portfolio")
        lines.append(tr("✖ {part} of {total} beyond the VaR", part=count, total=total))
    is_partial = gained["is_pnl_partial"] or (top.today or top.latest)["is_partial"]
    if is_partial:
        figure = "▲ " + tr("{name} (partial)", name=figure)
    return Tile(title, figure, "\n".join(lines), "bad" if count else "watch" * is_partial)


def _summary(scope: Scope, holding: Holding) -> Row:
    return next(iter(scope.first_screen.summary().filter(portfolio=holding.name).to_dicts()), {})


def exception_tile(portfolios: Sequence[Holding], exceptions: pl.DataFrame) -> Tile:
    title = tr("Exceptions in the last session")
    options = share_of(int(exceptions["breaches"].sum()), int(exceptions["tested"].sum()))
    tested = [each for each in portfolios if each.today and each.today["is_exception"] is not None]
    if tested:
        count = sum(each.is_exception for each in tested)
        figure = tr("{part} of {total}", part=count, total=plural(len(tested), "portfolio"))
        detail = tr("No single option was tested")
        if len(exceptions):
            detail = tr("All single options: {share}", share=options)
        return Tile(title, "✖ " * bool(count) + figure, detail, "bad" if count else "")
    if len(exceptions):
        return Tile(
            title, options, tr("All single options, long and short. No portfolio was tested")
        )
    return Tile(title, tr("Not tested"), tr("No forecast has its outcome on this date"), "muted")


def backtest_tile(scope: Scope, portfolios: Sequence[Holding], tests: pl.DataFrame) -> Tile:
    title = tr("Backtests, whole history") if scope.is_past else tr("Backtests")
    by_name = {row["portfolio"]: row for row in tests.filter(scope="portfolio").to_dicts()}
    # A portfolio with no record yet has passed nothing, and must not leave the tile green.
    of_portfolios = Counter(
        standing(by_name[each.name]) if each.name in by_name else "inconclusive"
        for each in portfolios
    )
    of_options = Counter(map(standing, tests.filter(scope="options").to_dicts()))
    counts = of_portfolios or of_options
    if tests.is_empty() or not counts:
        return Tile(title, tr("Not tested"), tr("Too few outcomes for a backtest"), "muted")
    worst = next(name for name in WORST_FIRST if counts[name])
    groups = ((phrase("Portfolios"), of_portfolios), (phrase("Single options"), of_options))
    detail = "\n".join(f"{tr(name)}: {_tally(each)}" for name, each in groups if each)
    cell = verdicts.standing_cell(worst)
    return Tile(title, cell.text, detail, cell.tone)


def _tally(counts: Counter[str]) -> str:
    present = [name for name in WORST_FIRST if counts[name]]
    return ", ".join(f"{words(name)} {whole(counts[name])}" for name in present)
