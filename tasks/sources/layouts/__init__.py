"""One reader for each layout of table: the tidy kinds, B3's daily files and vendors' exports."""

__all__: list[str] = []
