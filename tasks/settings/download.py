"""The [download] section."""

from gregas.tasks.settings.section import Section


class DownloadSettings(Section):
    """Downloads from B3 and Banco Central."""
