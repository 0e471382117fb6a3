"""The user's portfolios: what they hold, what that is worth, and what they may lose.

In order: `holdings` finds the contracts, `marking` and `valuation` price them, `risk` forecasts
their losses by each of `methods`, and `calibration` corrects one method from its past errors.
"""

__all__: list[str] = []
