"""The explorer's four views, and the sections that they share."""

__all__: list[str] = []
