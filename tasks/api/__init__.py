"""What `gregas.open` gives: queries and what-if on the published warehouse. It stores nothing.

Importing it loads only DuckDB, so that `gregas sql` starts fast. A method imports what it needs.
"""

from gregas.tasks.api.client import Client

__all__ = ["Client"]
