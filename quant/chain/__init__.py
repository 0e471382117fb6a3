"""A day's quotes, one by one: the price used, implied volatility, Greeks and the raw smile."""

from gregas.quant.chain.analytics import option_analytics, with_price, with_terms
from gregas.quant.chain.dividend_yields import with_dividend_yields
from gregas.quant.chain.quotes import is_two_sided, mid
from gregas.quant.chain.smile import with_smile_vol

__all__ = [
    "is_two_sided",
    "mid",
    "option_analytics",
    "with_dividend_yields",
    "with_price",
    "with_smile_vol",
    "with_terms",
]
