"""Validation in a home: its user's own expectations, checks of results, and the Data Docs."""

__all__: list[str] = []
