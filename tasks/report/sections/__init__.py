"""The sections on the market, its underlyings and the data. Each module has a `section`."""

__all__: list[str] = []
