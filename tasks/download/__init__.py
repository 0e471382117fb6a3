"""Downloads and the inbox: what is missing, fetching it, loading it and keeping the bytes."""

__all__: list[str] = []
