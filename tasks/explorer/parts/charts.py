"""The few kinds of chart that the views draw, with numbers and dates in the reader's language."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import altair as alt
import polars as pl
import streamlit as st

from gregas.tasks.explorer.parts import blocks
from gregas.tasks.explorer.parts.wording import alike, as_text, gain, shown, tr
from gregas.tasks.report.parts.language import catalog

BLUE, ORANGE, GREY, RED, GREEN = "#1f5fa8", "#d9730d", "#8794a3", "#b3261e", "#2a7f62"
PALETTE = (BLUE, ORANGE, GREEN, "#7b52ab", GREY, RED)
_HEIGHT, _BAR_PIXELS, _AMOUNT_PIXELS, _FEW_POINTS = 350, 26, 70, 15

alt.data_transformers.enable("default", max_rows=None)  # A long replay passes the usual limit.


class Axis(NamedTuple):
    name: str
    title: str
    form: str = ",~f"  # d3's; of no use for dates

    def on(self, channel: Any, rows: pl.DataFrame, has_zero: bool = False) -> Any:
        if rows.schema[self.name].is_temporal():
            axis = alt.Axis(format=catalog()["date"], tickCount=5, labelOverlap=True)
            return channel(self.name, type="temporal", title=None, axis=axis)
        axis = alt.Axis(format=self.form, tickCount=6)
        scale = alt.Scale(zero=has_zero, nice=channel is alt.Y)
        return channel(self.name, type="quantitative", title=self.title, axis=axis, scale=scale)

    def tip(self, rows: pl.DataFrame) -> alt.Tooltip:
        if rows.schema[self.name].is_temporal():
            return alt.Tooltip(
                self.name, type="temporal", title=self.title, format=catalog()["date"]
            )
        form = ",.2%" if "%" in self.form else ",.2f"
        return alt.Tooltip(self.name, type="quantitative", title=self.title, format=form)


def draw(*layers: Any, height: int = _HEIGHT) -> Any:
    """Layers share their axes. Any that is None is left out."""
    if not (drawn := [each for each in layers if each is not None]):
        return blocks.remark(tr("There is nothing to show for this date."))
    thousands, decimal = catalog()["separators"]
    numbers = {"decimal": decimal, "thousands": thousands, "grouping": [3], "currency": ["", ""]}
    chart = (drawn[0] if len(drawn) == 1 else alt.layer(*drawn)).properties(height=height)
    chart = chart.configure(
        locale={"number": numbers},
        axis={"labelColor": "#59636e", "titleColor": "#59636e"},
        legend={"orient": "top", "title": None, "labelColor": "#31333f", "labelLimit": 220},
    )
    # Checking a chart against Vega-Lite's schema takes longer than all the rest of it.
    return st.vega_lite_chart(spec=chart.to_dict(validate=False), width="stretch")


def by_series(rows: pl.DataFrame, x: str, labels: Mapping[str, str]) -> pl.DataFrame:
    """From a column for each series to `series` and `value`."""
    long = rows.unpivot(list(labels), index=x, variable_name="series").drop_nulls("value")
    return long.with_columns(pl.col("series").replace(labels))


def lines(rows: pl.DataFrame, x: Axis, y: Axis, has_zero: bool = False) -> Any:
    """A line for each `series`, in the order in which they come."""
    if rows.is_empty():
        return None
    names = rows["series"].unique(maintain_order=True).to_list()
    scale = alt.Scale(domain=names, range=list(PALETTE))
    legend = alt.Legend(symbolOpacity=1, columns=2 if len(names) > 3 else 3)
    base = _chart(rows).encode(
        x=x.on(alt.X, rows),
        y=y.on(alt.Y, rows, has_zero),
        color=alt.Color("series:N", scale=scale, legend=legend),
    )
    counts = rows["series"].value_counts()
    sparse = counts.filter(pl.col("count") <= _FEW_POINTS)["series"].to_list()
    # Every point takes a tooltip, but only those of a short series show.
    is_sparse = alt.FieldOneOfPredicate(field="series", oneOf=sparse or [""])
    opacity = alt.when(is_sparse).then(alt.value(1)).otherwise(alt.value(0))
    points = base.mark_circle(size=60).encode(opacity=opacity)
    tips = [alt.Tooltip("series:N", title=" "), x.tip(rows), y.tip(rows)]
    return base.mark_line(strokeWidth=2) + points.encode(tooltip=tips)


def dots(rows: pl.DataFrame, x: Axis, y: Axis, colour: str, **looks: Any) -> Any:
    if rows.is_empty():
        return None
    looks.setdefault("filled", True)
    marks = _chart(rows.select(x.name, y.name)).mark_point(color=colour, **looks)
    return marks.encode(
        x=x.on(alt.X, rows), y=y.on(alt.Y, rows), tooltip=[x.tip(rows), y.tip(rows)]
    )


def rule(**at: float) -> Any:
    """A dashed line at `x`, or a solid one at `y`."""
    ((channel, value),) = at.items()
    line = alt.Chart(pl.DataFrame({"at": [value]}))
    dashes = [4, 4] if channel == "x" else []
    return line.mark_rule(color=GREY, strokeDash=dashes).encode(**{channel: "at:Q"})


def bars(
    rows: pl.DataFrame,
    label: str,
    amount: str,
    name: Callable[[Any], str] = as_text,
    form: Callable[[float], str] = gain,
    colours: tuple[str, str] = (BLUE, RED),
) -> None:
    """A bar for each row, in their order, with its amount. `colours` are for plus and minus."""
    if (rows := rows.drop_nulls(amount)).is_empty():
        return blocks.remark(tr("There is nothing to show for this date."))
    drawn = pl.DataFrame(
        {
            "label": [shown(each, name) for each in rows[label]],
            "amount": rows[amount],
            "text": list(map(alike(form, rows[amount]), rows[amount])),
        }
    )
    side = alt.Axis(labelLimit=150, labelOverlap=False, ticks=False, domain=False)
    base = alt.Chart(drawn).encode(
        y=alt.Y("label:N", sort=drawn["label"].to_list(), title=None, axis=side),
        tooltip=[alt.Tooltip("label:N", title=" "), alt.Tooltip("text:N", title="  ")],
    )
    room = alt.Scale(range=[0, alt.ExprRef(expr=f"width - {_AMOUNT_PIXELS}")], nice=False)
    colour = alt.when(alt.datum.amount >= 0).then(alt.value(colours[0]))
    lengths = base.mark_bar().encode(
        x=alt.X("amount:Q", axis=None, scale=room), color=colour.otherwise(alt.value(colours[1]))
    )
    amounts = base.transform_calculate(end="max(datum.amount, 0)").mark_text(align="left", dx=5)
    draw(lengths, amounts.encode(x="end:Q", text="text:N"), height=_BAR_PIXELS * (len(drawn) + 1))
    return None


def _chart(rows: pl.DataFrame) -> alt.Chart:
    # A browser reads a bare date as midnight in Greenwich, which in Brazil is the day before.
    return alt.Chart(rows.with_columns(pl.col(pl.Date).dt.strftime("%Y-%m-%dT00:00:00")))
