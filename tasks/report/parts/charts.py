"""One look for all charts. Series differ in line or mark as well as in colour."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gregas.tasks.report.parts.blocks import Chart
from gregas.tasks.report.parts.language import month, number, phrase, tr

INK, GREY, PALE = "#1c2733", "#66727f", "#aab4be"
BLUE, AMBER, EXCEPTION = "#0072b2", "#c98500", "#c2410c"
BREACH = EXCEPTION  # as released
OPTION_TYPES = {"call": (phrase("Calls"), "o", BLUE), "put": (phrase("Puts"), "^", AMBER)}
WIDE, HALF = 11.6, 5.0  # inches, at 96 pixels each on the page
NAMED_AXIS = 0.5  # inches of bottom margin for ticks and a name

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # R$ is money, not mathematics
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gregas",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": PALE,
    "axes.labelcolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titley": 1.0,  # where it would go anyway, after measuring every tick
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaee",
    "xtick.color": PALE,
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "ytick.left": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
}
_RIGHT, _KEY_INCHES, _LETTER_INCHES, _LINE_INCHES = 0.3, 0.5, 0.065, 0.18
_SCALES = ((1e6, phrase("{unit}, millions")), (1e3, phrase("{unit}, thousands")))
_FONTS = b"system-ui, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"


def panels(
    count: int = 1, width: float = WIDE, height: float = 2.7, bottom: float = 0.3, top: float = 0.3
) -> list[Axes]:
    """Axes side by side. Fixed margins cost a third of the time of an automatic layout."""
    figure = Figure(figsize=(width, height))
    left, right = 0.85, _RIGHT
    each = width / count
    return [
        figure.add_axes(
            (
                (place * each + left) / width,
                bottom / height,
                (each - left - right) / width,
                (height - bottom - top) / height,
            )
        )
        for place in range(count)
    ]


def label(axes: Axes, y: str, x: str = "", *, is_percent: bool = False) -> None:
    """Name the axes, with units. Without `x`, the horizontal one holds dates."""
    axes.set_ylabel(y)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    largest = max(map(abs, axes.get_ylim()))
    if is_percent:
        axes.yaxis.set_major_formatter(lambda value, _: _number(100 * value) + "%")
    else:  # long numbers would push the axis's name off the chart
        size, name = next((each for each in _SCALES if largest >= 20 * each[0]), (1, ""))
        axes.set_ylabel(tr(name, unit=y) if name else y)
        axes.yaxis.set_major_formatter(lambda value, _: _number(value / size))
    if x:
        axes.set_xlabel(x)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(lambda value, _: _number(value))
    else:
        first, last = axes.get_xlim()
        if last - first < 7:  # or the ticks would be hours
            axes.set_xlim(first - 3, last + 3)
        locator = dates.AutoDateLocator(minticks=3, maxticks=5)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(lambda value, _: _date(value, last - first > 125))
    if names := axes.get_legend_handles_labels()[1]:
        _legend(axes, names)


def _legend(axes: Axes, names: Sequence[str]) -> None:
    """Above the axes, in two lines where one would run off the chart."""
    columns, figure, box = 4, axes.get_figure(root=True), axes.get_position()
    assert figure is not None
    width, height = figure.get_size_inches()
    needed = sum(_KEY_INCHES + _LETTER_INCHES * len(name) for name in names)
    if len(names) > 2 and needed > box.width * width + _RIGHT:
        columns = 2
        axes.set_position((box.x0, box.y0, box.width, box.height - _LINE_INCHES / height))
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0, columnspacing=1.2
    )


def say_empty(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", color=GREY, transform=axes.transAxes)


def pnl_bars(axes: Axes, days: pl.Series, values: pl.Series, name: str, width: float = 1.4) -> None:
    """One broken line, since `vlines` is slow to draw hundreds of bars one by one."""
    ends = np.outer(values, [0, 1, np.nan]).ravel()
    axes.plot(
        np.repeat(days.to_numpy(), 3),
        ends,
        color=PALE,
        linewidth=width,
        solid_capstyle="butt",
        label=name,
    )


def var_line(axes: Axes, days: pl.Series, values: pl.Series, name: str, **look: Any) -> None:
    """Steps, with dots if they are so few that one might stand alone and not show."""
    marker = "." if values.count() < 30 else ""
    axes.plot(days, values, drawstyle="steps-mid", marker=marker, label=name, **look)


def mark_exceptions(axes: Axes, days: pl.Series, values: pl.Series) -> None:
    name = tr("Exceptions: {count}", count=len(days))
    axes.plot(days, values, "X", color=EXCEPTION, markersize=7, label=name)


def finish(axes: Sequence[Axes], caption: str, note: str = "") -> Chart:
    figure, svg = axes[0].get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    image = svg.getvalue().replace(b"'DejaVu Sans', sans-serif", _FONTS)
    return Chart(caption, "data:image/svg+xml;base64," + base64.b64encode(image).decode(), note)


def _number(value: float) -> str:
    return number(round(value, 9), "z,.9g")


def _date(value: float, is_monthly: bool) -> str:
    date = dates.num2date(value)
    return f"{month(date)} {date.year}" if is_monthly else f"{date.day:02} {month(date)}"
