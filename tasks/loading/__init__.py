"""Takes parsed files into the warehouse. `loader` screens the rows, stores and audits them."""

__all__: list[str] = []
