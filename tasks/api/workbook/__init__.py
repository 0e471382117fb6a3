"""The day's Excel workbook: what its sheets hold, how they are formatted, and its record."""

__all__: list[str] = []
