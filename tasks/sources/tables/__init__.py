"""What all tabular files share: finding the header, and giving the cells their types."""

__all__: list[str] = []
