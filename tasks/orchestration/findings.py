"""What a run met on its way, and how that becomes Prefect events and the run's final state."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gregas.tasks.home import Home
from gregas.tasks.loading.audit import LoadOutcome

if TYPE_CHECKING:
    from prefect.states import State

FLAGGED = "Flagged"
_LINES_KEPT = 20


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

    def __add__(self, other: "Findings") -> "Findings":
        names = [each.name for each in dataclasses.fields(self)]
        return Findings(*(getattr(self, name) + getattr(other, name) for name in names))

    @property
    def problems(self) -> list[str]:
        """What fails a run."""
        return self.missing + self.refused + self.failed

    @property
    def doubts(self) -> list[str]:
        """What flags it."""
        return self.replaced + self.invalid


def conclude(home: Home, findings: Findings) -> "State[Any]":
    """Emit an event for each kind of trouble, and return the state that the flow ends in."""
    from prefect.events import emit_event
    from prefect.states import Completed, Failed

    events = {
        "gregas.source.missing": findings.missing + findings.replaced,
        "gregas.file.refused": findings.refused,
        "gregas.validation.failed": findings.invalid,
        "gregas.calculation.failed": findings.failed,
    }
    resource = {"prefect.resource.id": "gregas.home", "prefect.resource.name": str(home.root)}
    for event, lines in events.items():
        if lines:
            emit_event(event, resource, payload={"count": len(lines), "message": joined(lines)})
    if findings.problems:
        return Failed(message=joined(findings.problems))
    if findings.doubts:
        return Completed(name=FLAGGED, message=joined(findings.doubts))
    return Completed()


def joined(lines: list[str]) -> str:
    rest = len(lines) - _LINES_KEPT
    more = [f"... and {rest:,} more; see `gregas status`."] if rest > 0 else []
    return "\n".join(lines[:_LINES_KEPT] + more)
