"""A load, run and publication in a child process that is killed, or runs out of disk."""

import os
import resource
import signal
import sys
import threading

from gregas.tasks.engine.planner import Request
from gregas.tasks.engine.runner import compute
from gregas.tasks.errors import GregasError
from gregas.tasks.loading.loader import files_in, load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.database import Warehouse

CLEAN_ERROR = 3


def whole_job(home, folder):
    with open_warehouse(home) as warehouse:
        for path in files_in([folder]):
            assert load_file(warehouse, path).outcome != "refused"
        assert not any(each.failures for each in compute(warehouse, Request()))
        warehouse.publish()


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def killed_at_commit(home, folder, number, when):
    """`when` is before, during or after the run's commit of that number."""
    commits = iter(range(1, 10_000))

    class Watched:
        def __init__(self, connection):
            self.connection = connection

        def __getattr__(self, name):
            return getattr(self.connection, name)

        def commit(self):
            if next(commits) != number:
                return self.connection.commit()
            if when == "during":
                threading.Timer(0.001, die).start()
            if when != "before":
                self.connection.commit()
            return die()

    connect = Warehouse._connect
    Warehouse._connect = lambda self, path: Watched(connect(self, path))
    whole_job(home, folder)


def killed_at_file_operation(home, folder, number):
    operations = iter(range(1, 10_000))

    def watch(event, arguments):
        is_change = event in ("shutil.copyfile", "os.rename", "os.symlink", "os.remove")
        if is_change and str(home.root) in str(arguments) and next(operations) == number:
            die()

    sys.addaudithook(watch)
    whole_job(home, folder)


def out_of_space(home, folder, size):
    """No file may grow past `size` bytes: to a writer, that is a full disk."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    try:
        whole_job(home, folder)
    except GregasError:
        sys.exit(CLEAN_ERROR)
