"""The top of the report: warnings, four figures and the main tables."""

__all__: list[str] = []
