"""The Prefect task that looks for what a risk manager must be told: breaches, losses and gaps."""

import datetime as dt
from collections.abc import Mapping
from logging import WARNING
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.api.display import listed
from gregas.tasks.api.limit_checks import checked_limits, unknown_tickers
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings
from gregas.tasks.orchestration.graph import task
from gregas.tasks.runtime.progress import counted, say
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import execute

_CAUGHT_UP = 5  # sessions: a run that computes more is a backfill, whose older days are no news


def days_reached(home: Home) -> dict[str, dt.date]:
    """Each portfolio's latest computed date. Taken before a run, it tells which days are new."""
    with open_warehouse(home) as warehouse:
        days = execute(warehouse.connection, sql.query("review/days"), {"date": None})
    return dict(days.drop_nulls("latest")["portfolio", "latest"].rows())


@task("check limits and losses")
def check_portfolios(home: Home, reached: Mapping[str, dt.date]) -> Findings:
    """Of each portfolio's latest day, and of the last few that are later than it had `reached`."""
    with open_warehouse(home) as warehouse:
        connection, settings = warehouse.connection, warehouse.settings
        days = execute(connection, sql.query("review/recent_days"), [_CAUGHT_UP])
        since = pl.col("portfolio").replace_strict(reached, default=None, return_dtype=pl.Date)
        days = days.filter(pl.col("is_latest") | (pl.col("date") > since).fill_null(True))
        forecasts = execute(
            connection,
            sql.query("review/recent_var"),
            [RECOMMENDED.name, max(settings.var.confidences), days["date"].min()],
        )
        findings = Findings(
            breached=_breaches(connection, days),
            unchecked=_unchecked(connection, settings),
            exceeded=_exceptions(forecasts, days),
            partial=_left_out(forecasts, days) + _not_measured(connection, days),
        )
    for line in findings.alerts:
        say(f"alert: {line}", WARNING)
    return findings


def _amount(value: float | None, unit: str = "money") -> str:
    if value is None:
        return "unknown"
    return f"{value:,.2f}" if unit == "money" else f"{value:,.1f} days"


def _of(row: dict[str, Any], date: str = "date") -> str:
    return f"Portfolio {row['portfolio']!r} on {row[date]}"


def _breaches(connection: DuckDBPyConnection, days: pl.DataFrame) -> list[str]:
    rows = execute(
        connection,
        "FROM portfolio_limits SEMI JOIN days USING (portfolio, date) WHERE is_breached "
        "QUALIFY date = max(date) OVER (PARTITION BY portfolio, name) "
        "ORDER BY date DESC, utilisation DESC, portfolio, name",
        days=days,
    )
    lines = []
    for row in rows.to_dicts():
        figure = " of ".join(filter(None, (row["measure"], row["subject"])))
        amount = "endless" if row["amount"] is None else _amount(row["amount"], row["unit"])
        share = f" ({row['share']:.2%} of net assets)" if row["share"] else ""
        lines.append(
            f"{_of(row)} breaches the limit {row['name']!r}: {figure} is {amount}{share}, against "
            f"{_amount(row['bound'], row['unit'])}. "
            f"{counted(row['days_in_breach'], 'session')} in breach."
        )
    return lines


def _unchecked(connection: DuckDBPyConnection, settings: Settings) -> list[str]:
    limits = checked_limits(connection, settings, None, None)
    lines = [
        f"The limit {row['name']!r} of portfolio {row['portfolio']!r} "
        f"{'is met only in part' if row['status'] == 'partial' else 'could not be checked'}"
        f"{f' on {date}' if (date := row['date']) else ''}: "
        f"{_amount(row['amount'], row['unit'])} against {_amount(row['bound'], row['unit'])}"
        + (f"; lacking: {listed(row['left_out'].split(', '))}." if row["left_out"] else ".")
        for row in limits.filter(pl.col("is_breached").is_null()).to_dicts()
    ]
    return lines + unknown_tickers(connection, settings.mandate.scenarios)


def _exceptions(forecasts: pl.DataFrame, days: pl.DataFrame) -> list[str]:
    """A loss is dated by the end of its forecast's horizon."""
    markets = {
        (name, date): market for name, date, market in days["portfolio", "date", "market"].rows()
    }
    by_name = {name: MARKETS[market] for (name, _), market in markets.items()}
    lines = []
    for row in forecasts.filter("is_exception").to_dicts():
        if market := by_name.get(row["portfolio"]):
            row["end"] = market.shift(row["date"], row["horizon_days"]).item()
            if (row["portfolio"], row["end"]) in markets:
                loss = _amount(row["interest"] - row["pnl"])
                if row["interest"]:
                    loss += f" against the CDI (its P&L was {_amount(row['pnl'])})"
                lines.append(
                    f"{_of(row, 'end')} lost {loss}, beyond its "
                    f"{100 * row['confidence']:g}% VaR of {_amount(row['var'])} from {row['date']}."
                )
    return lines


def _left_out(forecasts: pl.DataFrame, days: pl.DataFrame) -> list[str]:
    latest = forecasts.join(days.filter("is_latest"), on=["portfolio", "date"], how="semi")
    return [
        f"{_of(row)} leaves out {listed(row['unvalued'].split(', '))}, which cannot be valued. "
        f"The rest is worth {_amount(row['value'])}, with a {100 * row['confidence']:g}% VaR of "
        f"{_amount(row['var'])}."
        for row in latest.drop_nulls("unvalued").to_dicts()
    ]


def _not_measured(connection: DuckDBPyConnection, days: pl.DataFrame) -> list[str]:
    rows = execute(
        connection,
        "SELECT portfolio, date, sum(abs(value)) AS amount, list(ticker ORDER BY abs(value) DESC) "
        "AS tickers FROM portfolio_positions SEMI JOIN days USING (portfolio, date) "
        "WHERE status = 'risk_not_measured' GROUP BY ALL ORDER BY portfolio",
        days=days.filter("is_latest"),
    )
    return [
        f"{_of(row)} leaves {_amount(row['amount'])} out of its risk, for want of a proxy: "
        f"{listed(row['tickers'])}."
        for row in rows.to_dicts()
    ]
