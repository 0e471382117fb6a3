"""What any step needs of the process around it: the environment and progress lines."""

__all__: list[str] = []
