"""A seeded, synthetic market, written in B3's own file formats. Nothing in it is real.

`files.write_market` writes one of the `shapes`. Its shares have invented tickers, but the formats
require its index to be IBOV, so it must stay out of a home with real data.
"""

__all__: list[str] = []
