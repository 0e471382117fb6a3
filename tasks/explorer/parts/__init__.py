"""What the explorer's views are made of: the address, words, blocks, tables and charts."""

__all__: list[str] = []
