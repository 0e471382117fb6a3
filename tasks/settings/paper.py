"""The [paper] section."""

from gregas.tasks.settings.section import Section


class PaperSettings(Section):
    """The portfolios of Barbedo, Araújo and Lemgruber."""
