"""The user's portfolios: what they hold, what that is worth, and what they may lose.

In order: `holdings` and `delivery` find what is held, `marking` and `valuation` price it, `history`
and `scenarios` say how the market may move, and `risk` and `stress` reprice it under those moves.
`replay` puts today's shape on past days. From outside, call `gregas.tasks.what_if.risk`.
"""

__all__: list[str] = []
