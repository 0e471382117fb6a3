"""One module per command. Each imports its heavy dependencies inside `run`."""

__all__: list[str] = []
