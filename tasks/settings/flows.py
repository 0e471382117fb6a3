"""The [flows] section."""

from gregas.tasks.settings.section import Section


class FlowSettings(Section):
    """The Prefect server, and where calculations run."""
