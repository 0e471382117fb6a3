"""What every section is made of: its scope, blocks, charts, words and language."""

__all__: list[str] = []
