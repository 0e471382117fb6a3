"""Parsers of the files that B3 and Banco Central publish."""

__all__: list[str] = []
