"""Finds numba a folder for compiled kernels when the installation cannot be written.

Left alone, numba fails at import if the user has no writable home either.
"""
# ruff: noqa: PTH103, PTH108, PTH111, PTH117, PTH118, PTH120 - quant does not import pathlib

import atexit
import os
import sys

_VARIABLE = "NUMBA_CACHE_DIR"
_temporary: str | None = None


def find_folder() -> None:
    """Choose the cache: beside the source, else the user's cache folder, else a temporary one."""
    global _temporary
    beside_source = os.path.join(os.path.dirname(os.path.dirname(__file__)), "__pycache__")
    if os.environ.get(_VARIABLE) or _is_writable(beside_source):
        return
    caches = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    folder = os.path.join(caches or os.path.expanduser("~/.cache"), "gregas")
    if not (os.path.isabs(folder) and _is_writable(folder)):
        import shutil
        import tempfile

        # A new, private one: numba runs whatever code it finds there.
        folder = _temporary = tempfile.mkdtemp(prefix="gregas-kernels-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    _use(folder)


def replace_temporary_folder(folder: str) -> None:
    """Use `folder` if the cache is a temporary one, so that later runs need not compile again."""
    if _temporary and _is_writable(folder):
        _use(folder)


def _use(folder: str) -> None:
    os.environ[_VARIABLE] = folder
    if config := sys.modules.get("numba.core.config"):
        config.reload_config()


def _is_writable(folder: str) -> bool:
    """Find out by writing a file, since os.access ignores Windows's permissions."""
    probe = os.path.join(folder, f"probe-{os.urandom(8).hex()}")
    try:
        os.makedirs(folder, exist_ok=True)
        os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        os.unlink(probe)
    except OSError:
        return False
    return True
