"""The [scenarios] section."""

from gregas.tasks.settings.section import Section


class ScenarioSettings(Section):
    """The filtered historical and calibrated methods."""
