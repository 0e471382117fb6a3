"""Completes a file's rows from what is stored, and sorts the good from the bad."""

__all__: list[str] = []
