"""Turns the bytes of a file into frames, and writes the synthetic market. Knows no database."""

__all__: list[str] = []
