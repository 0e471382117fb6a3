"""The Prefect server, worker and deployments that gregas starts for its user."""

__all__: list[str] = []
