"""The HTML report. It words and draws what `gregas.tasks.api` gives, and queries nothing itself."""

from gregas.tasks.report.page import write_report

__all__ = ["write_report"]
