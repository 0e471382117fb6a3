"""Dividends, splits and renames: which source prevails, and what the quotes suggest."""

__all__: list[str] = []
