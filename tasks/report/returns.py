"""Weekly returns of options and of zero-beta straddles, and what they say of the theory."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from scipy.special import stdtrit

from gregas import sql
from gregas.tasks.report import charts
from gregas.tasks.report.blocks import Block, Column, Note, Section, table
from gregas.tasks.report.scope import Scope
from gregas.tasks.report.wording import fixed, level, percent, plural, whole, words

_POSITIONS = {"call": "Calls", "put": "Puts", "straddle": "Straddles"}
_LEAST_WEEKS = 5  # with fewer, an interval would dwarf the chart
_RULES = {
    "drop": "left out",
    "smile": "marked from the smile",
    "total_loss": "booked as a total loss",
}
_CLAIMS = {
    "calls_beat_underlying": "Calls earn more than the underlying",
    "calls_rise_with_strike": "Call returns rise with the strike (per bucket)",
    "puts_below_risk_free": "Puts earn less than the risk-free rate",
    "puts_rise_with_strike": "Put returns rise with the strike (per bucket)",
    "straddles_earn_risk_free": "Zero-beta straddles earn the risk-free rate",
}


def section(scope: Scope) -> Section:
    return Section(
        "returns",
        "Option and straddle returns",
        "Weekly returns before costs, one option per bucket of strike minus spot. A straddle "
        "mixes a call and a put so that its beta is zero.",
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    rows = scope.rows(sql.query("report/returns"), name=name)
    if not (rows["weeks"] >= _LEAST_WEEKS).any():
        yield Note(f"No bucket has {_LEAST_WEEKS} weekly returns up to {scope.date}.")
        return
    panels = charts.panels(len(_POSITIONS), height=3.1, bottom=0.9)
    for axes, (position, title) in zip(panels, _POSITIONS.items(), strict=True):
        _means(axes, rows.filter(pl.col("weeks") >= _LEAST_WEEKS, position=position), title)
    options = rows.filter(pl.col("position") != "straddle")
    yield charts.finish(
        panels,
        f"{name}: mean weekly return with its 95% interval, to {rows['last'].max()!s}",
        f"From {plural(int(options['weeks'].sum()), 'option return')}; the number of weeks stands "
        f"under each bucket. Options with no end price ({options['missing'].sum():,}) "
        f"are {_RULES[rows['rule'][0]]}.",
    )
    yield from _verdicts(scope, name)


def _means(axes: Axes, rows: pl.DataFrame, title: str) -> None:
    if rows.is_empty():
        charts.say_empty(axes, f"{title}: too few weeks")
        return
    weeks, places = rows["weeks"].to_numpy(), np.arange(len(rows))
    margin = stdtrit(weeks - 1, 0.975) * rows["deviation"].to_numpy() / np.sqrt(weeks)
    axes.axhline(0, color=charts.GREY, linewidth=1)
    axes.errorbar(places, rows["mean"], margin, fmt="o", color=charts.BLUE, capsize=3)
    charts.label(axes, "Return, % a week", "Strike minus spot", is_percent=True)
    axes.set_title(title, loc="left", fontsize=9)
    names = [text.replace(" to ", " to\n").replace("-", "−") for text in rows["bucket_label"]]
    ticks = [f"{text}\n({count})" for text, count in zip(names, weeks, strict=True)]
    axes.set_xticks(places, ticks, fontsize=8)
    axes.set_xlim(-0.5, len(rows) - 0.5)


def _verdicts(scope: Scope, name: str) -> Iterator[Block]:
    found = scope.rows("FROM study_verdicts WHERE underlying = $name", name=name).to_dicts()
    if not found:
        return
    rows = [
        row | {"claim": _CLAIMS.get(row["claim"], row["claim"]), "reason": words(row["reason"])}
        for row in found
    ]
    interval = f"{level(found[0]['confidence'])} interval"
    columns = [
        Column("Claim", "claim"),
        Column("Weeks", "weeks", whole),
        Column("Difference, a week", "estimate", percent(1, "+")),
        Column("From", "interval_low", percent(1, "+"), interval),
        Column("To", "interval_high", percent(1, "+"), interval),
        Column("Verdict", "verdict"),
        Column("Why", "reason"),
    ]
    slopes = scope.rows(
        "SELECT slope, slope_robust_t, observations FROM vega_regressions "
        "WHERE underlying = $name AND bucket IS NULL AND slope_robust_t IS NOT NULL",
        name=name,
    )
    note = "".join(
        f"Straddle excess return on vega: slope {fixed(4)(slope)}, t = {fixed(1)(t)} with errors "
        f"clustered by week, over {plural(count, 'straddle')}."
        for slope, t, count in slopes.rows()
    )
    yield from scope.whole_history()
    yield table("The theory against the whole history", rows, columns, note)
