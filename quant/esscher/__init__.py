"""Option prices by the empirical Esscher transform (Caleiro).

`price_chain` prices one expiry from past returns, by `convolution`, by `bootstrap` or in the closed
form of `normal`. `tables` prices whole frames, with the windows of returns that `history` cuts.
`moneyness_table` is the paper's comparison with Black-Scholes.
"""

from gregas.quant.esscher.chain import Chain
from gregas.quant.esscher.fixed_moneyness import moneyness_table
from gregas.quant.esscher.pricing import Engine, Method, Variant, expect_chain, price_chain

__all__ = ["Chain", "Engine", "Method", "Variant", "expect_chain", "moneyness_table", "price_chain"]
