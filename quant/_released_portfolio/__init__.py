"""The portfolio functions of format 8, which users' scripts may import. We use none of them.

They mark at last trades and scale the VaR by a portfolio's own past, unlike `quant.portfolio`.
"""

import warnings

warnings.warn(
    "The gregas.quant.book_* modules are deprecated: use gregas.open(home).risk(book).",
    DeprecationWarning,
    stacklevel=2,
)

__all__: list[str] = []
