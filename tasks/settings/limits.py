"""The [limits] section."""

from pydantic import Field

from gregas.tasks.settings.section import Section


class LimitSettings(Section):
    """Files beyond these limits are refused. A year of COTAHIST is about 1,000 MB of text."""

    max_file_mb: float = Field(4000, gt=0)
    """Size of a file on disk, in millions of bytes."""
    max_unzipped_mb: float = Field(4000, gt=0)
    """Size of everything in a zip or workbook, all layers together, in millions of bytes."""
    max_in_memory_mb: float = Field(1000, gt=0)
    """Size of anything that is read whole: all but COTAHIST and price reports, which stream."""
    max_nesting: int = Field(4, ge=1, le=50)
    """Zips inside one another. B3 uses up to three."""
    max_members: int = Field(1000, ge=1)
    """Files in a zip or workbook, all layers together."""
