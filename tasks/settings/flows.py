"""The [flows] section."""

from pydantic import Field

from gregas.tasks.settings.section import Section


class FlowSettings(Section):
    """The Prefect server, and where calculations run."""

    port: int = Field(4200, ge=0, le=65535)
    """Loopback port of the server and UI that `gregas up` starts. 0: any free port."""
    dask_scheduler: str | None = Field(None, min_length=1)
    """Address of a Dask scheduler, such as "tcp://10.0.0.5:8786". Unset: calculate here."""
