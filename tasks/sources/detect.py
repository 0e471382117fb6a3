"""Recognises a file by its content and hands it to its reader.

To add a source:

1. Write a reader that returns `Parsed` (`tasks/sources/records.py`). Put every row in a frame, or
   count it as skipped. Give an unreadable row a `problem`, and raise `RefusedFileError` for a bad
   file.
2. Add it to this module. A vendor's table needs only a declaration in
   `tasks/sources/tables/exports.py`.
3. To download it, add its address to `tasks/download/feeds.py` and a step to `update.py`. Teach
   `tests/support/b3_server.py` to serve it.
"""

from pathlib import Path

from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import open_members
from gregas.tasks.sources.b3.cotahist import is_cotahist, read_cotahist
from gregas.tasks.sources.b3.json_replies import is_json, read_json_reply
from gregas.tasks.sources.b3.price_report import is_price_report, read_price_report
from gregas.tasks.sources.b3.taxaswap import is_taxaswap, read_taxaswap
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.user_files import read_user_file


def read_file(path: Path, options: ReadOptions, settings: Settings) -> Parsed:
    """Read any supported file, zipped or not. Raise RefusedFileError if it cannot be trusted."""
    with open_members(path, settings.limits) as members:
        if all(is_price_report(member) for member in members):
            return read_price_report(members)
        member, *others = members
        if not others:
            if is_cotahist(member):
                return read_cotahist(member)
            if is_taxaswap(member):
                return read_taxaswap(member)
            if is_json(member):
                return read_json_reply(member, options)
        return read_user_file(members, options, settings)
