"""The risk of any book at once, from the published database. It stores nothing."""

from gregas.tasks.what_if.answer import Risk, risk

__all__ = ["Risk", "risk"]
