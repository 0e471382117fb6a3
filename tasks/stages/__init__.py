"""Calculations with dated results. A module here takes part by exporting STAGES."""

__all__: list[str] = []
