"""The user's portfolios: what they hold and what that is worth, whatever the products.

In order: `holdings` and `delivery` find what is held, `marking`, `profit` and `valuation` price it,
and `repricing` prices it again under any shocks, for `quant.measures`.
"""

__all__: list[str] = []
