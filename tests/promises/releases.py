"""The releases whose promises today's code keeps, and a way to run their code."""

import hashlib
import io
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from filelock import FileLock

# Format version: commit. A new release is one more line.
RELEASES = {
    8: "bbafd8b",
    9: "f4bccbb",
}

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / "build" / "released"
PACKAGES = ("expectations", "flows", "quant", "sql", "tasks")

_LAUNCHER = """
import gc, runpy, sys
gc.disable()  # most of the time goes to numba's compiler, which the collector slows
tree, *sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
files = [module.__file__ for name, module in sys.modules.items() if name.startswith("gregas.")]
assert files and all(file.startswith(tree) for file in files), f"not the released code: {files}"
"""


def output_of(release, script):
    """The folder that `script` fills when the release's code runs it. Cached; read it only.

    The script's arguments are that folder, and one that holds the release's manual.
    """
    script = Path(__file__).with_name(script)
    cache = CACHE / RELEASES[release]
    folder = cache / f"{script.stem}-{hashlib.sha256(script.read_bytes()).hexdigest()[:12]}"
    done = folder / ".done"
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "lock"):  # parallel workers share it
        if not done.exists():
            tree = _tree(RELEASES[release], cache / "tree")
            manual = cache / "manual"
            archive_of(RELEASES[release], "README.md", "docs").extractall(manual)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            ran = subprocess.run(
                [sys.executable, "-P", "-c", _LAUNCHER, tree, script, folder, manual],
                env=os.environ | {"PYTHONPATH": str(tree), "DO_NOT_TRACK": "1"},
                capture_output=True,
                text=True,
            )
            assert ran.returncode == 0, ran.stderr
            done.touch()
    return folder


def archive_of(commit, *paths):
    """These files and folders as the commit has them, in a zip."""
    command = ["git", "archive", "--format=zip", commit, *paths]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"release {commit} is out of reach: this needs a git clone with its history")
    return zipfile.ZipFile(io.BytesIO(archive))


def _tree(commit, folder):
    # As a regular package, it also hides the installed gregas, which is a namespace.
    marker = folder / "gregas" / "__init__.py"
    if not marker.exists():
        archive_of(commit, *PACKAGES).extractall(marker.parent)
        marker.touch()
    return folder
