"""The user's portfolios: what they hold, what that is worth, and what they may lose."""

__all__: list[str] = []
