"""The [book] section."""

from gregas.tasks.settings.section import Section


class BookSettings(Section):
    """The user's own portfolios."""
