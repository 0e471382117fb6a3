"""The web application of `gregas explore`. It shows what `gregas.tasks.api` gives, and no more."""

__all__: list[str] = []
