"""Recognises a file by its content and hands it to its reader."""

import re
from pathlib import Path

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import Member, open_members
from gregas.tasks.sources.b3.cotahist import is_cotahist, read_cotahist
from gregas.tasks.sources.b3.json_replies import is_json, read_json_reply
from gregas.tasks.sources.b3.price_report import is_price_report, read_price_report
from gregas.tasks.sources.b3.taxaswap import is_taxaswap, read_taxaswap
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.tables.reader import read_table

_WEB_PAGE = re.compile(r"<(!doctype\s+html|html|head|body|script)\b", re.IGNORECASE)
_NAMES_SHOWN = 3


def read_file(path: Path, options: ReadOptions, settings: Settings) -> Parsed:
    """Read any supported file, zipped or not. Raise RefusedFileError if it cannot be trusted."""
    with open_members(path, settings.limits) as members:
        if all(is_price_report(member) for member in members):
            return read_price_report(members)
        if len(members) > 1:
            names = ", ".join(member.name for member in members[:_NAMES_SHOWN])
            more = ", ..." if len(members) > _NAMES_SHOWN else ""
            raise RefusedFileError(
                f"the zip holds {len(members)} files ({names}{more}): unzip it and load the folder"
            )
        return _read_member(members[0], options, settings)


def _read_member(member: Member, options: ReadOptions, settings: Settings) -> Parsed:
    if not member.head_text and member.size <= len(member.head):
        raise RefusedFileError("the file is empty")
    if is_cotahist(member):
        return read_cotahist(member)
    if is_taxaswap(member):
        return read_taxaswap(member)
    if is_json(member):
        return read_json_reply(member, options)
    if member.head_text.startswith("<") and _WEB_PAGE.search(member.head_text):
        raise RefusedFileError("an HTML page, not data: the download probably failed")
    if member.head_text.startswith("<?xml"):
        raise RefusedFileError("XML that is not a B3 price report (BVBG.086 or BVBG.187)")
    return read_table(member.read(), member.name, options, settings)
