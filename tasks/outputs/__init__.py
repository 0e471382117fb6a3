"""What the commands print or save. Importing this package loads none of its modules."""

__all__ = ["export", "query", "status"]
