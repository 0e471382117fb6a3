"""What every Prefect task shares: its decorator, its place in the graph, findings and Dask."""

__all__: list[str] = []
