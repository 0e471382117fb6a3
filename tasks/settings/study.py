"""The [study] section."""

from gregas.tasks.settings.section import Section


class StudySettings(Section):
    """The weekly study of option returns."""
