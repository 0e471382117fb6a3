"""Calculations over a key's whole history. A module here takes part by exporting SUMMARIES."""

__all__: list[str] = []
