"""The [esscher] section."""

from gregas.tasks.settings.section import Section


class EsscherSettings(Section):
    """Empirical Esscher prices."""
