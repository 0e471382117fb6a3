"""What the events of a run's findings say."""

from gregas.tasks.home import Home
from gregas.tasks.orchestration import findings


def test_an_event_names_every_one_of_a_hundred_breaches(monkeypatch, tmp_path):
    sent = {}
    monkeypatch.setattr(findings, "in_flow_run", lambda: True)
    monkeypatch.setattr(
        "prefect.events.emit_event", lambda event, _, payload: sent.update({event: payload})
    )
    lines = [f"Portfolio 'fund {each}' breaches a limit." for each in range(100)]
    findings.announce(Home.find(tmp_path), findings.Findings(breached=lines, invalid=["row"] * 30))
    assert sent["gregas.limit.breached"]["message"].splitlines() == lines
    assert "and 10 more" in sent["gregas.validation.failed"]["message"]
