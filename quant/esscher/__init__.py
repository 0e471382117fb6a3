"""Option prices by the empirical Esscher transform (Caleiro)."""

from gregas.quant.esscher.pricing import Engine, Method, Variant, expect_chain, price_chain

__all__ = ["Engine", "Method", "Variant", "expect_chain", "price_chain"]
