"""Asks the operating system whether anybody has a file open."""

import sys
from pathlib import Path

# On any other, such as a network drive or a virtual machine's shared folder, a reader on another
# machine would go unseen.
_LOCAL_FILE_SYSTEMS = {"btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}


def is_unused(path: Path) -> bool:
    """True only if it is certain that the file has no other name and is open nowhere."""
    try:
        return path.stat().st_nlink == 1 and _opens_exclusively(path)
    except OSError:
        return False


if sys.platform == "linux":

    def _opens_exclusively(path: Path) -> bool:
        """Linux grants a write lease only on a file that nobody else, here or elsewhere, holds."""
        import fcntl
        import signal

        if _file_system(path) not in _LOCAL_FILE_SYSTEMS:
            return False
        with path.open("rb+") as file:
            # Whoever opens the file during the lease sends a signal, by default a fatal one.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
        return True

    def _file_system(path: Path) -> str:
        place, types = path.resolve(), {}
        for line in Path("/proc/self/mounts").read_text(errors="surrogateescape").splitlines():
            _, folder, kind, *_ = line.split(" ")
            types[Path(folder.replace("\\040", " "))] = kind
        return next((types[folder] for folder in place.parents if folder in types), "")

elif sys.platform == "win32":

    def _opens_exclusively(path: Path) -> bool:
        """Windows refuses to open a file unshared while any other handle to it exists."""
        import ctypes

        write, unshared, existing = 0x40000000, 0, 3
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateFileW.restype = ctypes.c_void_p
        handle = kernel.CreateFileW(str(path), write, unshared, None, existing, 0, None)
        if handle in (None, ctypes.c_void_p(-1).value):
            return False
        kernel.CloseHandle(ctypes.c_void_p(handle))
        return True

else:

    def _opens_exclusively(path: Path) -> bool:
        return False
