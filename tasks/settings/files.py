"""The [files] section."""

from gregas.tasks.settings.section import Section


class FileSettings(Section):
    """How tabular files are read."""
