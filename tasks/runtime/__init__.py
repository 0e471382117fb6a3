"""What every Prefect task shares: its decorator, progress lines, findings and Dask."""

__all__: list[str] = []
