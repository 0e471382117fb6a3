"""What the report says of the user's portfolios."""

__all__: list[str] = []
