"""Reads the files that people bring. Unlike B3's own formats, they need no compiled code."""

import re
from collections.abc import Sequence

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.holdings.anbima import is_anbima, read_anbima
from gregas.tasks.sources.holdings.anbima5 import is_anbima_5, read_anbima_5
from gregas.tasks.sources.holdings.cvm import blocks_in
from gregas.tasks.sources.holdings.naming import finish_book
from gregas.tasks.sources.holdings.table import with_di1_quantity
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.table_reader import read_cvm_blocks, read_table

_WEB_PAGE = re.compile(r"<(!doctype\s+html|html|head|body|script)\b", re.IGNORECASE)
_NAMES_SHOWN = 3


def read_user_file(members: Sequence[Member], options: ReadOptions, settings: Settings) -> Parsed:
    return with_di1_quantity(_read(members, options, settings), settings.book.di1_quantity)


def _read(members: Sequence[Member], options: ReadOptions, settings: Settings) -> Parsed:
    if len(members) > 1 and (blocks := blocks_in(members)):
        return read_cvm_blocks(blocks, options, settings)
    if len(members) > 1:
        names = ", ".join(member.name for member in members[:_NAMES_SHOWN])
        more = ", ..." if len(members) > _NAMES_SHOWN else ""
        raise RefusedFileError(
            f"the zip holds {len(members)} files ({names}{more}): unzip it and load the folder"
        )
    (member,) = members
    if not member.head_text and member.size <= len(member.head):
        raise RefusedFileError("the file is empty")
    if member.head_text.startswith("<") and _WEB_PAGE.search(member.head_text):
        raise RefusedFileError("an HTML page, not data: the download probably failed")
    if is_anbima(member) or is_anbima_5(member):
        parsed = (read_anbima if is_anbima(member) else read_anbima_5)(member, options)
        return finish_book(parsed, member.name, options, settings.files.date_order)
    if member.head_text.startswith("<?xml"):
        raise RefusedFileError(
            "XML that is not a B3 price report (BVBG.086 or BVBG.187), nor ANBIMA's position file"
        )
    return read_table(member.read(), member.name, options, settings)
