"""The section on the HTML report: [report]."""

from typing import Literal, get_args

from pydantic import Field

from gregas.tasks.settings.section import Section

Language = Literal["en", "pt"]
LANGUAGES: tuple[str, ...] = get_args(Language)


class ReportSettings(Section):
    """The HTML report."""

    language: Language = "en"
    """en, or pt for Portuguese with Brazilian numbers and dates."""

    keep_days: int = Field(default=1830, ge=0, le=100_000)
    """Days for which each run's dated report and workbook stay in reports/. 0 keeps them all."""
