"""A backtest in one word. Green is kept for one that had the power to fail, and passed."""

from collections.abc import Iterable

from gregas.tasks.api.views.as_of import Row

WORST_FIRST = ("red", "yellow", "too_many", "inconclusive", "too_few", "green")


def standing(test: Row) -> str:
    """One of WORST_FIRST, for a row of `var_backtests` or a table like it.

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
    return min(map(standing, tests), key=WORST_FIRST.index, default=None)
