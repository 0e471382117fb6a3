"""The DuckDB warehouse: its storage, migrations and publication. Knows no reader of files."""

__all__: list[str] = []
