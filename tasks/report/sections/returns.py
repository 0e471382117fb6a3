"""Weekly returns of options and of zero-beta straddles, and what they say of the theory."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from gregas.tasks.report.parts import charts
from gregas.tasks.report.parts.blocks import Block, Column, Note, Section, table
from gregas.tasks.report.parts.language import catalog, phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.study import CLAIMS, LEAST_WEEKS, POSITIONS
from gregas.tasks.report.parts.wording import fixed, level, percent, plural, whole, words

_RULES = {
    "drop": phrase("left out"),
    "smile": phrase("marked from the smile"),
    "total_loss": phrase("booked as a total loss"),
}


def section(scope: Scope) -> Section:
    return Section(
        "returns",
        tr("Option and straddle returns"),
        tr(
            "Weekly returns before costs, one option per bucket of strike minus spot. A straddle "
            "mixes a call and a put so that its beta is zero."
        ),
        scope.for_each_underlying(_underlying),
    )


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    rows = scope.underlying(name).weekly_returns()
    if not (rows["weeks"] >= LEAST_WEEKS).any():
        yield Note(
            tr(
                "No bucket has {count} weekly returns up to {date}.",
                count=LEAST_WEEKS,
                date=scope.date,
            )
        )
        return
    panels = charts.panels(len(POSITIONS), height=3.1, bottom=0.9)
    for axes, (position, title) in zip(panels, POSITIONS.items(), strict=True):
        _means(axes, rows.filter(pl.col("weeks") >= LEAST_WEEKS, position=position), tr(title))
    options = rows.filter(pl.col("position") != "straddle")
    yield charts.finish(
        panels,
        tr(
            "{name}: mean weekly return with its 95% interval, to {date}",
            name=name,
            date=rows["last"].max(),
        ),
        tr(
            "From {returns}; the number of weeks stands under each bucket. "
            "Options with no end price ({missing}) are {rule}.",
            returns=plural(int(options["weeks"].sum()), "option return"),
            missing=options["missing"].sum(),
            rule=tr(_RULES[rows["rule"][0]]),
        ),
    )
    yield from _verdicts(scope, name)


def _means(axes: Axes, rows: pl.DataFrame, title: str) -> None:
    if rows.is_empty():
        charts.say_empty(axes, tr("{title}: too few weeks", title=title))
        return
    weeks, places = rows["weeks"].to_numpy(), np.arange(len(rows))
    axes.axhline(0, color=charts.GREY, linewidth=1)
    axes.errorbar(places, rows["mean"], rows["margin"], fmt="o", color=charts.BLUE, capsize=3)
    charts.label(axes, tr("Return, % a week"), tr("Strike minus spot"), is_percent=True)
    axes.set_title(title, loc="left", fontsize=9)
    ticks = [
        f"{_bucket(text)}\n({whole(count)})"
        for text, count in zip(rows["bucket_label"], weeks, strict=True)
    ]
    axes.set_xticks(places, ticks, fontsize=8)
    axes.set_xlim(-0.5, len(rows) - 0.5)


def _bucket(label: str) -> str:
    """A stored label, such as "-2.5% to 0%", on two lines."""
    edges = label.replace("-", "−").replace(".", catalog()["separators"][1])
    low, _, high = edges.partition(" to ")
    return tr("{first} to {last}", first=low, last=f"\n{high}").replace(" \n", "\n")


def _verdicts(scope: Scope, name: str) -> Iterator[Block]:
    found = scope.underlying(name).return_verdicts().to_dicts()
    if not found:
        return
    rows = [
        row
        | {"claim": tr(CLAIMS.get(row["claim"], row["claim"]))}
        | {key: words(row[key]) for key in ("verdict", "reason")}
        for row in found
    ]
    interval = tr("{level} interval", level=level(found[0]["confidence"]))
    columns = [
        Column(tr("Claim"), "claim"),
        Column(tr("Weeks"), "weeks", whole),
        Column(tr("Difference, a week"), "estimate", percent(1, "+")),
        Column(tr("From"), "interval_low", percent(1, "+"), interval),
        Column(tr("To"), "interval_high", percent(1, "+"), interval),
        Column(tr("Verdict"), "verdict"),
        Column(tr("Why"), "reason"),
    ]
    slopes = scope.underlying(name).vega_regression()
    note = "".join(
        tr(
            "Straddle excess return on vega: slope {slope}, t = {t} with errors "
            "clustered by week, over {straddles}.",
            slope=fixed(4)(slope),
            t=fixed(1)(t),
            straddles=plural(count, "straddle"),
        )
        for slope, t, count in slopes.rows()
    )
    yield from scope.whole_history()
    yield table(tr("The theory against the whole history"), rows, columns, note)
