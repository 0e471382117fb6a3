"""Readers of books: hand-made tables, B3's investor portal, ANBIMA's XML and CVM's holdings.

The last three follow public programs that read these files, not real exports. The least certain
parts are B3's sheets of options, futures and loans, and the futures, index options and loans of
ANBIMA and CVM.
"""

__all__: list[str] = []
