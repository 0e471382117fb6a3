"""Brings an old copy of the writer's file up to date, by the blocks that can have changed.

A DuckDB file is three headers and then blocks. To survive a crash, DuckDB never writes over the
data of its last checkpoint: until the next one it writes only to that checkpoint's free blocks,
to its metadata blocks and beyond its end. A journal keeps those for each checkpoint. If it holds
every checkpoint from the copy's to the writer's, all other blocks are the same in both files.

Their checksums are compared as a second guard. Alone they would not do: a checksum is an XOR over
the block's words, so it stays the same when values change places.

DuckDB does not promise any of this, so with a version that has not been tested no journal is
kept, and the whole file is copied.
"""

import hashlib
import json
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import duckdb

# Add a version once tests/tasks/warehouse/test_blocks.py and test_snapshots.py pass with it.
_TESTED_DUCKDB_VERSIONS = ("2.0.0", "2.0.1")

# Storage version 64, which is DuckDB 1.0's and the only one that gregas writes.
_SIGNATURE = b"DUCK" + struct.pack("<Q", 64)
HEADER_BYTES, HEADERS = 4096, 3
BLOCK_BYTES, _CHECKSUM_BYTES = 256 * 1024, 8
_SLOT_BYTES, _SLOTS = 4088, 64  # of a metadata block; each starts with a pointer to the next
_NOWHERE = 2**64 - 1

_CHECKPOINTS_KEPT = 32


class Checkpoint(NamedTuple):
    number: int
    fingerprint: str
    blocks: int
    writable: list[int]  # those that may be written before the next checkpoint is complete


class Journal:
    """The last checkpoints of a database file. A lost entry costs a whole copy and no more."""

    def __init__(self, database: Path) -> None:
        self._database, self._path = database, database.with_name("checkpoints.json")

    def note(self) -> None:
        """Record the file's checkpoint. The database must be closed."""
        if duckdb.__version__ not in _TESTED_DUCKDB_VERSIONS:
            self.forget()
            return
        latest, known = _checkpoint_of(self._database), self._entries()
        if latest is None or known[-1:] == [latest]:
            return
        # After a gap, or on a file that went back in time, the earlier entries prove nothing.
        earlier = known if known and known[-1].number == latest.number - 1 else []
        with suppress(OSError):
            partial = self._path.with_name("checkpoints.partial")
            partial.write_text(json.dumps([*earlier, latest][-_CHECKPOINTS_KEPT:]))
            partial.replace(self._path)

    def forget(self) -> None:
        self._path.unlink(missing_ok=True)

    def since(self, copy: Path) -> list[Checkpoint]:
        """Every checkpoint from that of `copy` to the database's, or none if one is unknown."""
        first, known = _checkpoint_of(copy), self._entries()
        if first is None or first not in known or known[-1] != _checkpoint_of(self._database):
            return []
        return known[known.index(first) :]

    def _entries(self) -> list[Checkpoint]:
        try:
            return [Checkpoint(*entry) for entry in json.loads(self._path.read_bytes())]
        except (OSError, ValueError, TypeError):
            return []


def bring_up_to_date(copy: Path, database: Path) -> bool:
    """Make `copy` equal to the closed `database`, byte for byte; False if that cannot be proved."""
    checkpoints = Journal(database).since(copy)
    if not checkpoints:
        return False
    size = database.stat().st_size
    shared = min(_blocks_in(size), _blocks_in(copy.stat().st_size))
    shared = min(shared, *(each.blocks for each in checkpoints))
    writable = {block for each in checkpoints for block in each.writable if block < shared}
    untouched = [block for block in range(shared) if block not in writable]
    if _checksums(copy, untouched) != _checksums(database, untouched):
        return False
    pieces = [(0, _offset(0)), *((_offset(block), BLOCK_BYTES) for block in sorted(writable))]
    pieces += [(start, BLOCK_BYTES) for start in range(_offset(shared), size, BLOCK_BYTES)]
    with database.open("rb") as source, copy.open("rb+") as target:
        for start, length in pieces:
            wanted = _read(source, start, length)
            if _read(target, start, length) != wanted:
                target.seek(start)
                target.write(wanted)
        target.truncate(size)
        target.flush()
        os.fsync(target.fileno())
    return True


def _checkpoint_of(database: Path) -> Checkpoint | None:
    """None for a file that is missing, damaged or of another storage version."""
    try:
        with database.open("rb") as file:
            return _read_layout(file)[0]
    except (OSError, ValueError, struct.error):
        return None


def is_our_version(headers: bytes) -> bool:
    return headers.startswith(_SIGNATURE, _CHECKSUM_BYTES)


def used_blocks(file: BinaryIO) -> list[int] | None:
    """The blocks that hold the last checkpoint; None if the file does not tell."""
    try:
        checkpoint, free = _read_layout(file)
    except (ValueError, struct.error):
        return None
    return sorted(set(range(checkpoint.blocks)).difference(free))


def read_block(file: BinaryIO, block: int) -> bytes:
    return _read(file, _offset(block), BLOCK_BYTES)


def _read_layout(file: BinaryIO) -> tuple[Checkpoint, list[int]]:
    """The last checkpoint, and its free blocks."""
    headers = _read(file, 0, _offset(0))
    number, root, free_list, blocks, block_bytes = max(
        struct.unpack_from("<5Q", headers, place * HEADER_BYTES + _CHECKSUM_BYTES)
        for place in range(1, HEADERS)
    )
    if not is_our_version(headers) or block_bytes != BLOCK_BYTES:
        raise ValueError("another storage version")
    fingerprint, free, writable = hashlib.sha256(headers), [], []
    if free_list != _NOWHERE:
        stream = _metadata(file, free_list)

        def listed(layout: str) -> list[int]:
            """The first field of each record in a list that starts with its length."""
            (count,) = _unpack(stream, "<Q")
            if count > blocks:
                raise ValueError("not a list of blocks")
            return [_unpack(stream, layout)[0] for _ in range(count)]

        free, _shared_by_segments, metadata = listed("<q"), listed("<qI"), listed("<qQ")
        for pointer in (root, free_list):
            block, _ = _place(pointer)
            if block not in metadata:
                raise ValueError("not the list of metadata blocks")
            fingerprint.update(read_block(file, block))
        writable = sorted({*free, *metadata})
    elif blocks:
        raise ValueError("no list of free blocks")
    return Checkpoint(number, fingerprint.hexdigest(), blocks, writable), free


def _metadata(file: BinaryIO, pointer: int) -> Iterator[int]:
    """The bytes of a chain of metadata slots."""
    while pointer != _NOWHERE:
        block, slot = _place(pointer)
        data = _read(file, _offset(block) + _CHECKSUM_BYTES + slot * _SLOT_BYTES, _SLOT_BYTES)
        (pointer,) = struct.unpack_from("<Q", data)
        yield from data[8:]


def _unpack(stream: Iterator[int], layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, bytes(islice(stream, struct.calcsize(layout))))


def _place(pointer: int) -> tuple[int, int]:
    """The block and the slot of a pointer to metadata."""
    slot, block = divmod(pointer, 2**56)
    if slot >= _SLOTS:
        raise ValueError("not a pointer to metadata")
    return block, slot


def _checksums(path: Path, blocks: Sequence[int]) -> list[bytes]:
    with path.open("rb", buffering=0) as file:
        if hasattr(os, "posix_fadvise"):  # asked for together, they come off the disk together
            for block in blocks:
                os.posix_fadvise(
                    file.fileno(), _offset(block), _CHECKSUM_BYTES, os.POSIX_FADV_WILLNEED
                )
        return [_read(file, _offset(block), _CHECKSUM_BYTES) for block in blocks]


def _offset(block: int) -> int:
    return HEADERS * HEADER_BYTES + block * BLOCK_BYTES


def _blocks_in(size: int) -> int:
    return (size - _offset(0)) // BLOCK_BYTES


def _read(file: BinaryIO, start: int, length: int) -> bytes:
    file.seek(start)
    return file.read(length)
