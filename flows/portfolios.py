"""`gregas.remove` and `gregas.restore`, which the commands of those names call too."""

from collections.abc import Callable

from gregas.tasks.api import arguments
from gregas.tasks.api.arguments import DateLike, PathLike
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.loading import removal
from gregas.tasks.session import Session, open_warehouse
from gregas.tasks.warehouse.published import connect


def remove(
    portfolio: str,
    *,
    home: Home | PathLike | None = None,
    date: DateLike | None = None,
    close: DateLike | None = None,
) -> None:
    """Withdraw a portfolio and its results. `restore` brings the holdings back.

    Args:
        portfolio: Its name.
        home: The folder that holds all state; by default $GREGAS_HOME, else ~/gregas-data.
        date: Withdraw only the holdings of this date.
        close: Withdraw nothing, and hold nothing from this date on.
    """
    name = arguments.as_name(portfolio, "portfolio")
    day, end = arguments.as_date(date), arguments.as_date(close, "close")
    if day and end:
        raise GregasError("Give `date` or `close`, not both.")
    if end:
        _change(home, lambda warehouse: removal.close(warehouse, name, end))
    else:
        _change(home, lambda warehouse: removal.remove(warehouse, name, day))


def restore(
    portfolio: str,
    *,
    home: Home | PathLike | None = None,
    date: DateLike | None = None,
    withdrawal: int | None = None,
) -> None:
    """Bring back holdings that were removed, or that a load replaced.

    Args:
        portfolio: Its name.
        home: As for `remove`.
        date: Only the holdings of this date.
        withdrawal: Its number in the table withdrawn_positions; by default the latest.
    """
    name, day = arguments.as_name(portfolio, "portfolio"), arguments.as_date(date)
    _change(home, lambda warehouse: removal.restore(warehouse, name, day, withdrawal))


def _change(home: object, change: Callable[[Session], str]) -> None:
    found = arguments.as_home(home)
    if not found.writer.exists():  # A mistyped home must not be created.
        connect(found).close()
    with open_warehouse(found) as warehouse:
        told = change(warehouse)
        path = warehouse.publish()
    print(f"{told}\npublished  {path}")
