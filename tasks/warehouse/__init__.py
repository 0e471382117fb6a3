"""The DuckDB warehouse: its writer, loads, staleness and publication."""
