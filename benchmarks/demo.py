"""The first `gregas demo` after installing, with nothing compiled yet, against the release's."""

import statistics
import tempfile

from benchmarks.common import (
    RELEASE,
    ROUNDS,
    SLOWEST_AGAINST_RELEASE,
    Result,
    gregas,
    new_home,
    released_code,
    require,
)
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect


def measure() -> list[Result]:
    release = released_code()
    rounds = [(_cold("demo", {}), _cold("demo-released", release)) for _ in range(ROUNDS)]
    (_, forecasts), (_, released_forecasts) = rounds[-1]
    # Each generates its own market, so they need only be of a size.
    is_alike = 0.95 < forecasts / released_forecasts < 1.05
    require(is_alike, f"{forecasts} forecasts against {released_forecasts}")
    ours, theirs = (statistics.median(each[side][0] for each in rounds) for side in (0, 1))
    note = "the whole command, in a new home"
    return [Result("The first `gregas demo`", ours, RELEASE, theirs, SLOWEST_AGAINST_RELEASE, note)]


def _cold(name: str, code: dict[str, str]) -> tuple[float, int]:
    """The seconds taken, and the number of published VaR forecasts."""
    home = new_home(name)
    with tempfile.TemporaryDirectory() as empty:
        usage = gregas(home, "demo", environment=code | {"NUMBA_CACHE_DIR": empty})
    with connect(Home.find(home)) as connection:
        ((forecasts,),) = connection.sql("SELECT count(*) FROM internal.published_var").fetchall()
    return usage.seconds, forecasts
