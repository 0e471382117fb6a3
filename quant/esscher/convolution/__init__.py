"""The law of a sum of tilted returns, by FFT on a lattice. Reach it through `price_chain`."""

__all__: list[str] = []
