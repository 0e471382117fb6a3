"""How a backtest's standing is shown."""

from collections.abc import Sequence

from gregas.tasks.api.views.standing import WORST_FIRST, worst
from gregas.tasks.report.parts.blocks import Cell, Column, Row, Table, table
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.wording import LIGHTS, percent, whole

STANDINGS = {
    "red": LIGHTS["red"],
    "yellow": LIGHTS["yellow"],
    "too_many": Cell(phrase("▲ Too many"), "watch"),
    "inconclusive": Cell(phrase("? Inconclusive"), "muted"),
    "too_few": Cell(phrase("▽ Too cautious"), "cautious"),
    "green": LIGHTS["green"],
}


def light(*tests: Row | None) -> Cell | None:
    """The worst standing among the tests that exist."""
    name = worst(test for test in tests if test and test["verdict"])
    return None if name is None else standing_cell(name)


def standing_cell(name: str) -> Cell:
    cell = STANDINGS[name]
    return Cell(tr(cell.text), cell.tone, -WORST_FIRST.index(name))


def subset_table(caption: str, tests: Sequence[Row], note: str) -> Table:
    """Backtests of parts of one record, each named by its `subset`."""
    interval = tr("Interval of the rate")
    columns = [
        Column(tr("Forecasts"), "subset"),
        Column(tr("Tested"), "observations", whole),
        Column(tr("Exceptions"), "exceptions", whole),
        Column(tr("Rate"), "exception_rate", percent(2)),
        Column(tr("From"), "rate_low", percent(2), interval),
        Column(tr("To"), "rate_high", percent(2), interval),
        Column(tr("Verdict"), "light"),
    ]
    return table(caption, [{**test, "light": light(test)} for test in tests], columns, note)
