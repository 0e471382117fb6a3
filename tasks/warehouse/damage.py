"""Finds damage in a closed DuckDB file, by the checksum that starts each header and block."""

from pathlib import Path

import numpy as np

from gregas.tasks.warehouse import blocks

# Each opening and publication checks this many blocks, which is 1 GB. A larger file is checked in
# turns, so that a day's run does not grow with the years stored.
BLOCKS_A_TURN = 4096

_SEED, _MULTIPLIER = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)


def find_damage(database: Path, turn: int | None = None) -> str | None:
    """What is wrong with the file, or None. With a `turn`, only that part of a large file is read.

    Consecutive turns go round the whole file. One of another storage version is not judged.
    """
    with database.open("rb", buffering=0) as file:
        headers = file.read(blocks.HEADERS * blocks.HEADER_BYTES)
        if len(headers) < blocks.HEADERS * blocks.HEADER_BYTES:
            return "it is cut short"
        starts = range(0, len(headers), blocks.HEADER_BYTES)
        if not all(_is_sound(headers[start : start + blocks.HEADER_BYTES]) for start in starts):
            return "its header fails its checksum"
        if not blocks.is_our_version(headers):
            return None
        used = blocks.used_blocks(file)
        if used is None:
            return "its list of blocks cannot be read"
        if turn is not None and len(used) > BLOCKS_A_TURN:
            first = turn % -(-len(used) // BLOCKS_A_TURN) * BLOCKS_A_TURN
            used = used[first : first + BLOCKS_A_TURN]
        for block in used:
            data = blocks.read_block(file, block)
            if len(data) < blocks.BLOCK_BYTES:
                return "it is cut short"
            if not _is_sound(data):
                return f"block {block} fails its checksum"
    return None


def _is_sound(data: bytes) -> bool:
    words = np.frombuffer(data, "<u8")
    return bool(words[0] == _SEED ^ np.bitwise_xor.reduce(words[1:] * _MULTIPLIER))
