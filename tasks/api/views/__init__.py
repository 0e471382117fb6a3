"""Stored results as of a date: the market, an underlying, portfolios and data quality.

Users reach the views through the client, as in `client.underlying("PETR4").chain()`.
"""

__all__: list[str] = []
