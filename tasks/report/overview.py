"""The first screen: freshness, the portfolios' VaR, the day's exceptions and the traffic lights."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.tasks.report import charts, freshness, quality
from gregas.tasks.report.blocks import Beside, Block, Cell, Column, Note, Row, table
from gregas.tasks.report.holdings import Holding, holdings, no_holdings, pnl_chart
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import (
    LIGHTS,
    level,
    money_format,
    percent,
    plural,
    some,
    words,
)

_MAX_PORTFOLIOS = 12


class Tile(NamedTuple):
    title: str
    figure: str
    detail: str
    tone: str = ""


@dataclass(frozen=True)
class Overview:
    alerts: list[Note]
    tiles: list[Tile]
    blocks: list[Block]


def overview(scope: Scope) -> Overview:
    portfolios = holdings(scope)
    tests = scope.rows(
        "FROM var_backtests WHERE method = 'calibrated' AND confidence = $confidence "
        "AND breakdown = 'total' AND scope IN ('options', 'portfolio')"
    )
    exceptions = _option_exceptions(scope)
    tiles = [
        _data_tile(scope),
        _var_tile(scope, portfolios),
        _exception_tile(portfolios, exceptions),
        _light_tile(scope, portfolios, tests),
    ]
    options = _options_table(scope, exceptions, tests)
    blocks: list[Block] = [no_holdings(scope), options]
    if portfolios:
        chart = pnl_chart(scope, portfolios[0], charts.HALF)
        blocks = [_portfolio_table(scope, portfolios, tests), Beside(chart, options)]
    return Overview(freshness.alerts(scope), tiles, blocks)


def _option_exceptions(scope: Scope) -> pl.DataFrame:
    """By underlying and side, over every underlying: the forecasts that the day put to the test."""
    query = sql.query("report/breaches")
    return pl.concat(
        scope.rows(query, market=name, made=market.shift(scope.date, -1).item()).filter(
            bool(market.is_session(scope.date))
        )
        for name, market in MARKETS.items()
    )


def _data_tile(scope: Scope) -> Tile:
    late = [age for age in freshness.input_ages(scope) if age["behind"] != 0]
    lines = [f"{age['input']} {freshness.lag(age)}" for age in late]
    lines = lines or ["Quotes, prices and rates are in"]
    refused, quarantined = quality.kept_out(scope)
    if refused:
        lines.append(f"{plural(refused, 'file')} refused")
    if quarantined:
        lines.append(f"{plural(quarantined, 'row')} of the day in quarantine")
    figure = f"▲ {scope.date}" if late else str(scope.date)
    return Tile("Data", figure, "\n".join(lines), "watch" if late else "")


def _var_tile(scope: Scope, portfolios: list[Holding]) -> Tile:
    title = f"{level(scope.confidence)} VaR"
    current = [each for each in portfolios if each.latest["date"] == scope.date]
    known = [each for each in current if each.latest["var"] is not None]
    if not known:
        return Tile(title, "No figure", f"No portfolio has a VaR on {scope.date}", "muted")
    top = max(known, key=lambda each: each.latest["var"])
    var = top.latest["var"]
    detail = f"{top.name}, over {plural(top.latest['horizon_days'], 'session')}"
    if lacking := len(current) - len(known):
        detail += f". No VaR for {plural(lacking, 'other')}"
    if len(current) > 1:
        title = f"Largest {title} of {len(current)} portfolios"
    return Tile(title, f"{top.currency} {money_format(var)(var)}", detail)


def _exception_tile(portfolios: list[Holding], exceptions: pl.DataFrame) -> Tile:
    title = "Breaches in the last session"
    options = f"{exceptions['breaches'].sum():,} of {exceptions['tested'].sum():,}"
    tested = [each for each in portfolios if each.today and each.today["is_exception"] is not None]
    if tested:
        count = sum(each.is_exception for each in tested)
        figure = f"{'✖ ' if count else ''}{count} of {plural(len(tested), 'portfolio')}"
        detail = (
            f"All single options: {options}" if len(exceptions) else "No single option was tested"
        )
        return Tile(title, figure, detail, "bad" if count else "")
    if len(exceptions):
        return Tile(title, options, "All single options, long and short. No portfolio was tested")
    return Tile(title, "Not tested", "No forecast has its outcome on this date", "muted")


def _light_tile(scope: Scope, portfolios: list[Holding], tests: pl.DataFrame) -> Tile:
    title = "Traffic lights" + (", whole history" if scope.is_past else "")
    of_portfolios = tests.filter(pl.col("portfolio").is_in([each.name for each in portfolios]))
    of_options = tests.filter(scope="options")
    lights = Counter((of_portfolios if len(of_portfolios) else of_options)["traffic_light"])
    if not any(lights):
        return Tile(title, "Not tested", "Too few outcomes for a backtest", "muted")
    worst = next(light for light in LIGHTS if lights[light])
    detail = "\n".join(
        f"{name}: {_count_lights(rows)}"
        for name, rows in (("Portfolios", of_portfolios), ("Single options", of_options))
        if len(rows)
    )
    figure = f"{LIGHTS[worst].text}: {lights[worst]} of {lights.total()}"
    return Tile(title, figure, detail, LIGHTS[worst].tone)


def _count_lights(tests: pl.DataFrame) -> str:
    lights = Counter(tests["traffic_light"])
    return ", ".join(f"{lights[each]} {each or 'undecided'}" for each in LIGHTS if lights[each])


def _portfolio_table(scope: Scope, portfolios: list[Holding], tests: pl.DataFrame) -> Block:
    by_name = {row["portfolio"]: row for row in tests.filter(scope="portfolio").to_dicts()}
    money = money_format(max(each.latest["var"] or 0 for each in portfolios))
    now, before = f"At the close of {scope.date}", "Last session"
    backtest = "Backtest, whole history" if scope.is_past else "Backtest"
    columns = [
        Column("Portfolio", "name"),
        Column("Unit", "currency"),
        Column("Value", "value", money, now),
        Column("VaR", "var", lambda value: Cell(money(value), "strong"), now),
        Column("Shortfall", "expected_shortfall", money, now),
        Column("VaR", "earlier_var", money, before),
        Column("P&L", "pnl", money, before),
        Column("Outcome", "outcome", group=before),
        Column("Exceptions", "exceptions", str, backtest),
        Column("Light", "light", group=backtest),
        Column("Caveats", "caveats"),
    ]
    return table(
        f"The book: calibrated {level(scope.confidence)} VaR, the recommended figure",
        [_portfolio_row(scope, each, by_name.get(each.name)) for each in portfolios],
        columns,
        "VaR and shortfall (the mean loss beyond it) are losses. Lights are Basel's zones. "
        "The VaRs of several portfolios do not add up.",
        _MAX_PORTFOLIOS,
    )


def _portfolio_row(scope: Scope, holding: Holding, test: Row | None) -> Row:
    latest, today = holding.latest, holding.today
    is_current = latest["date"] == scope.date
    caveats = [
        latest["status"] != "ok" and words(latest["status"]),
        latest["marked_to_model"]
        and f"{latest['marked_to_model']} of {latest['positions']} marked to model",
        latest["horizon_days"] > 1 and f"over {latest['horizon_days']} sessions",
    ]
    if not is_current:
        caveats = [f"last VaR on {latest['date']}"]
    caveats += sorted(set(scope.stale.filter(series=holding.name)["state"]))
    outcomes = {True: Cell("✖ Breach", "bad"), False: Cell("within VaR"), None: None}
    return {
        **(latest if is_current else {}),
        "name": holding.name,
        "currency": holding.currency,
        "earlier_var": today and today["var"],
        "pnl": today and today["pnl"],
        "outcome": outcomes[today["is_exception"] if today else None],
        "exceptions": f"{test['basel_exceptions']} in {test['basel_observations']}"
        if test and test["basel_observations"]
        else None,
        "light": LIGHTS[test["traffic_light"] if test else None],
        "caveats": "; ".join(filter(None, caveats)),
    }


def _options_table(scope: Scope, exceptions: pl.DataFrame, tests: pl.DataFrame) -> Block:
    day = {(row["underlying"], row["side"]): row for row in exceptions.to_dicts()}
    history = {(row["underlying"], row["side"]): row for row in tests.to_dicts()}
    rows = [
        {
            "underlying": name if side == "long" else "",
            "side": side,
            "day": "{breaches:,} of {tested:,}".format(**day[name, side])
            if (name, side) in day
            else None,
            "rate": history.get((name, side), {}).get("exception_rate"),
            "light": LIGHTS[history.get((name, side), {}).get("traffic_light")],
        }
        for name in scope.underlyings
        for side in ("long", "short")
        if (name, side) in day or (name, side) in history
    ]
    if not rows:
        return Note("No calibrated VaR of a single option has been tested yet.")
    columns = [
        Column("Underlying", "underlying"),
        Column("Side", "side"),
        Column("Last session", "day", str),
        Column("Whole history", "rate", percent(2)),
        Column("Light", "light"),
    ]
    others = tests.filter(~pl.col("underlying").is_in(scope.underlyings))
    elsewhere = "".join(
        f" {light.title()} elsewhere: {some(names.unique().sort().to_list())}."
        for light in ("red", "yellow")
        if len(names := others.filter(traffic_light=light)["underlying"])
    )
    return table(
        f"Single options: breaches of the calibrated {level(scope.confidence)} VaR",
        rows,
        columns,
        f"A correct VaR is breached {level(1 - scope.confidence)} of the time. Options on one "
        f"underlying breach together, so one session says little.{elsewhere}",
        limit=len(rows),
    )
