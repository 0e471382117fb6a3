"""The [limits] section."""

from gregas.tasks.settings.section import Section


class LimitSettings(Section):
    """Files beyond these limits are refused."""
