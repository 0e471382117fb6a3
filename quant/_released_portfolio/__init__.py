"""The portfolio functions of format 8, which users' scripts may import. We use none of them.

They mark at last trades and scale the VaR by a portfolio's own past, unlike `quant.portfolio`.
"""

__all__: list[str] = []
