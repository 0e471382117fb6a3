"""A publication in a child process that is killed. It imports little, so that it starts fast."""

import itertools
import os
import signal
import sys
from pathlib import Path

from gregas.tasks.warehouse import blocks
from gregas.tasks.warehouse.snapshots import publish_snapshot

FILE_CHANGES = ("shutil.copyfile", "os.rename", "os.symlink", "os.link", "os.remove")


def refuse(*arguments):
    raise OSError("a required privilege is not held")


def killed_at_step(home, step, has_symbolic_links):
    """`step` counts the changes to files, and the first blocks that recycling may write."""
    steps, writes, read = itertools.count(1), itertools.count(1), blocks._read

    def count():
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def watched_read(file, start, length):
        if file.writable() and next(writes) <= 3:
            file.flush()
            count()
        return read(file, start, length)

    if not has_symbolic_links:
        Path.symlink_to = refuse
    blocks._read = watched_read
    sys.addaudithook(lambda event, arguments: event in FILE_CHANGES and count())
    publish_snapshot(home, home.writer)
