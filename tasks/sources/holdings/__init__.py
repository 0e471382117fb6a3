"""Readers of books: hand-made tables, B3's investor portal, XP, ANBIMA's XML and CVM's holdings.

The exports' readers follow public programs that read these files. The least certain parts are
derivatives and loans, and all of ANBIMA's 5.0.
"""

__all__: list[str] = []
