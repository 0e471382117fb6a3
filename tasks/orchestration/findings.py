"""What a run met on its way, and how that becomes Prefect events and the run's final state."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gregas.tasks.home import Home
from gregas.tasks.loading.audit import LoadOutcome
from gregas.tasks.runtime.progress import in_flow_run

if TYPE_CHECKING:
    from prefect.states import State

FLAGGED = "Flagged"
_LINES_KEPT = 20
_ALERTS_KEPT = 200  # `gregas status` lists none of them, and each may be another person's portfolio


@dataclass
class Findings:
    loads: list[LoadOutcome] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # sources that failed or are overdue
    refused: list[str] = field(default_factory=list)  # whole files
    failed: list[str] = field(default_factory=list)  # calculations
    invalid: list[str] = field(default_factory=list)  # rows of input or of results
    replaced: list[str] = field(default_factory=list)  # sources that others stood in for
    setbacks: list[str] = field(default_factory=list)  # fail their task; a later one weighs them
    aborted: list[str] = field(default_factory=list)  # names of the tasks that stopped halfway
    breached: list[str] = field(default_factory=list)  # limits
    unchecked: list[str] = field(default_factory=list)  # limits on a partial figure, or on none
    exceeded: list[str] = field(default_factory=list)  # losses beyond the VaR
    partial: list[str] = field(default_factory=list)  # portfolios with holdings left out

    def __add__(self, other: "Findings") -> "Findings":
        names = [each.name for each in dataclasses.fields(self)]
        return Findings(*(getattr(self, name) + getattr(other, name) for name in names))

    @property
    def problems(self) -> list[str]:
        """What fails a run."""
        return self.missing + self.refused + self.failed

    @property
    def alerts(self) -> list[str]:
        """What a risk manager must be told."""
        return self.breached + self.exceeded + self.partial + self.unchecked

    @property
    def doubts(self) -> list[str]:
        """What flags it."""
        return self.alerts + self.replaced + self.invalid


_announced: ContextVar[set[tuple[str, str]] | None] = ContextVar("announced", default=None)


@contextmanager
def announcing_once() -> Iterator[None]:
    """Within it, no line is in two events of one kind."""
    token = _announced.set(set())
    try:
        yield
    finally:
        _announced.reset(token)


def announce(home: Home, findings: Findings) -> None:
    """Emit an event for each kind of trouble now, since the run may be stopped before its end."""
    if not in_flow_run():
        return
    from prefect.events import emit_event

    events = {
        "gregas.source.missing": findings.missing + findings.replaced,
        "gregas.file.refused": findings.refused,
        "gregas.validation.failed": findings.invalid,
        "gregas.calculation.failed": findings.failed,
        "gregas.limit.breached": findings.breached,
        "gregas.limit.unchecked": findings.unchecked,
        "gregas.var.exceeded": findings.exceeded,
        "gregas.portfolio.partial": findings.partial,
    }
    resource = {"prefect.resource.id": "gregas.home", "prefect.resource.name": str(home.root)}
    announced = _announced.get()
    for event, found in events.items():
        if lines := [line for line in found if (event, line) not in (announced or ())]:
            message = joined(lines, _ALERTS_KEPT if lines[0] in findings.alerts else _LINES_KEPT)
            emit_event(event, resource, payload={"count": len(lines), "message": message})
            if announced is not None:
                announced.update((event, line) for line in lines)


def conclude(home: Home, findings: Findings) -> "State[Any]":
    """Announce what is left, and return the state that the flow ends in."""
    from prefect.states import Completed, Failed

    announce(home, findings)
    if findings.problems:
        return Failed(message=joined(findings.problems))
    if findings.doubts:
        return Completed(name=FLAGGED, message=joined(findings.doubts))
    return Completed()


def joined(lines: list[str], kept: int = _LINES_KEPT) -> str:
    rest = len(lines) - kept
    more = [f"... and {rest:,} more; see `gregas status`."] if rest > 0 else []
    return "\n".join(lines[:kept] + more)
