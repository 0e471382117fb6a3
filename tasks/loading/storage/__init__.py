"""Writes screened rows to the input tables, and updates what follows from input alone."""

__all__: list[str] = []
