"""The section on the HTML report: [report]."""

from typing import Literal, get_args

from gregas.tasks.settings.section import Section

Language = Literal["en", "pt"]
LANGUAGES: tuple[str, ...] = get_args(Language)


class ReportSettings(Section):
    """The HTML report."""

    language: Language = "en"
    """en, or pt for Portuguese with Brazilian numbers and dates."""
