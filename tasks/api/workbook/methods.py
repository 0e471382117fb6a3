"""The client's methods for the day's workbook, and for the record of what is behind it."""

from typing import Any

from gregas.tasks.api.arguments import DateLike, as_name
from gregas.tasks.api.views.methods import ViewMethods


class WorkbookMethods(ViewMethods):
    def workbook(
        self, date: DateLike | None = None, portfolio: str | None = None, language: str = "en"
    ) -> bytes:
        """An xlsx file of the stored portfolios, or of one, in English or Portuguese (pt)."""
        from gregas.tasks.api.workbook.writing import workbook_of

        with self.snapshot():
            as_of = self.as_of(date)
            if portfolio is not None:
                self.portfolio(as_name(portfolio, "The portfolio"), as_of.date)
            return workbook_of(as_of, self.record(as_of.date), portfolio, language)

    def record(self, date: DateLike | None = None) -> dict[str, Any]:
        """The versions, the home's present settings and the input files behind a date's figures."""
        from gregas.tasks.api.workbook.record import record_of
        from gregas.tasks.settings.reading import read_settings

        with self.snapshot():
            return record_of(self.as_of(date), read_settings(self.home), self.format_version)
