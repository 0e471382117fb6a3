"""Helpers with no finance in them: array types, windows of sessions, threads, moved modules."""

__all__: list[str] = []
