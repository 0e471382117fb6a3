"""Splits CSV, Parquet and xlsx files into sheets of cells."""

__all__: list[str] = []
