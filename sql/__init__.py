"""The project's SQL: numbered migrations, public views, comments, queries and worked examples."""

import re
from importlib.resources import files

from gregas.sql._released import MOVED

__all__ = ["query", "scripts"]


def scripts(folder: str) -> dict[str, str]:
    """Return the text of every `.sql` file in `folder`, by name without the suffix, in order."""
    entries = sorted(files(__name__).joinpath(folder).iterdir(), key=lambda entry: entry.name)
    return {
        entry.name.removesuffix(".sql"): entry.read_text(encoding="utf-8")
        for entry in entries
        if entry.name.endswith(".sql")
    }


def query(name: str) -> str:
    """Return the text of `queries/<name>.sql`, where `name` may start with a folder."""
    path = re.sub("^report_", "report/", name)  # as format 8 named them
    path = MOVED.get(path, path)
    return files(__name__).joinpath(f"queries/{path}.sql").read_text(encoding="utf-8")
