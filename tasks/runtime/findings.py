"""What a run met on its way, and how that becomes Prefect events and the run's final state."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from prefect.events import emit_event
from prefect.states import Completed, Failed, State

from gregas.tasks.home import Home
from gregas.tasks.warehouse.audit import LoadOutcome

FLAGGED = "Flagged"
_LINES_KEPT = 20


@dataclass
class Findings:
    loads: list[LoadOutcome] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # sources that failed or are overdue
    refused: list[str] = field(default_factory=list)  # whole files
    failed: list[str] = field(default_factory=list)  # calculations
    invalid: list[str] = field(default_factory=list)  # rows: the only kind that fails no run

    def __add__(self, other: "Findings") -> "Findings":
        names = [each.name for each in dataclasses.fields(self)]
        return Findings(*(getattr(self, name) + getattr(other, name) for name in names))


def conclude(home: Home, findings: Findings) -> State[Any]:
    """Emit an event for each kind of trouble, and return the state that the flow ends in."""
    events = {
        "gregas.source.missing": findings.missing,
        "gregas.file.refused": findings.refused,
        "gregas.validation.failed": findings.invalid,
        "gregas.calculation.failed": findings.failed,
    }
    resource = {"prefect.resource.id": "gregas.home", "prefect.resource.name": str(home.root)}
    for event, lines in events.items():
        if lines:
            emit_event(event, resource, payload={"count": len(lines), "message": _joined(lines)})
    if problems := findings.missing + findings.refused + findings.failed:
        return Failed(message=_joined(problems))
    if findings.invalid:
        return Completed(name=FLAGGED, message=_joined(findings.invalid))
    return Completed()


def _joined(lines: list[str]) -> str:
    rest = len(lines) - _LINES_KEPT
    more = [f"... and {rest:,} more; see `gregas status`."] if rest > 0 else []
    return "\n".join(lines[:_LINES_KEPT] + more)
