"""Readers of books: hand-made tables, B3's investor portal, ANBIMA's XML and CVM's holdings."""

__all__: list[str] = []
