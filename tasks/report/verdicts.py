"""How a backtest is shown. Green is kept for one that had the power to fail, and passed."""

from collections.abc import Iterable, Sequence

from gregas.tasks.report.blocks import Cell, Column, Row, Table, table
from gregas.tasks.report.language import phrase, tr
from gregas.tasks.report.wording import LIGHTS, percent, whole

# From worst to best.
STANDINGS = {
    "red": LIGHTS["red"],
    "yellow": LIGHTS["yellow"],
    "too_many": Cell(phrase("▲ Too many"), "watch"),
    "inconclusive": Cell(phrase("? Inconclusive"), "muted"),
    "too_few": Cell(phrase("▽ Too cautious"), "cautious"),
    "green": LIGHTS["green"],
}


def standing(test: Row) -> str:
    """A key of STANDINGS.

    A light warns only of too many exceptions, and a portfolio's only of recent ones, so a green
    one yields to the verdict on the whole record.
    """
    if test.get("traffic_light") in ("red", "yellow"):
        return str(test["traffic_light"])
    if test["verdict"] in ("too_many", "too_few"):
        return str(test["verdict"])
    is_passed = test["verdict"] == "consistent" and test["is_inconclusive"] is False
    return "green" if is_passed else "inconclusive"


def worst(tests: Iterable[Row]) -> str | None:
    return min(map(standing, tests), key=list(STANDINGS).index, default=None)


def light(*tests: Row | None) -> Cell | None:
    """The worst standing among the tests that exist."""
    name = worst(test for test in tests if test and test["verdict"])
    return None if name is None else standing_cell(name)


def standing_cell(name: str) -> Cell:
    cell = STANDINGS[name]
    return Cell(tr(cell.text), cell.tone, -list(STANDINGS).index(name))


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
