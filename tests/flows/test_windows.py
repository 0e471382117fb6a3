"""Windows's ways, simulated. The `gregas` fixture gives every command its cp1252 streams."""

import errno
import io
import json
import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from gregas import quant
from gregas.flows import cli
from gregas.flows.hosting.server import stop_signals
from gregas.tasks.home import Home
from gregas.tasks.outputs.drafts import draft_of
from tests.flows.harness import PRICES, ask, write

BEYOND_CP1252 = "Δ-ação"


@pytest.fixture
def home(tmp_path):
    return Home.find(tmp_path / BEYOND_CP1252)


def test_every_command_prints_what_the_code_page_lacks(gregas, home, api, tmp_path, monkeypatch):
    assert str(home.root) in gregas("init")[1]
    write(home.settings_file, "[download]\nenabled = false")
    file = write(tmp_path / f"{BEYOND_CP1252}.csv", PRICES)
    query = f"SELECT '{BEYOND_CP1252}' AS text"
    for words in (
        ["load", file],
        ["run", "--stage", "analytics"],
        ["status"],
        ["doctor"],
        ["report"],
        ["export", "prices", home.root / "prices.csv"],
        *(["sql", query, "--format", style] for style in ("table", "csv", "json")),
    ):
        status, out, err = gregas(*words)
        assert (status, BEYOND_CP1252 in out) == (0, True), (words, err)
    assert BEYOND_CP1252 in gregas("sql", f'FROM "{BEYOND_CP1252}"')[2]
    for name in cli.COMMANDS:
        with pytest.raises(SystemExit, match="0"):
            gregas(name, "--help")

    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        piped = io.BytesIO("SELECT 'ação' AS text".encode(encoding))
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped, "cp1252"))
        assert json.loads(gregas("sql", "-", "--format", "json")[1]) == [{"text": "ação"}]


def test_a_command_with_no_console_at_all_works(home, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert cli.main(["init", "--home", str(home.root)]) == 0
    sys.stdout.close()
    sys.stderr.close()


def test_a_closed_pipe_is_no_crash(home, tmp_path, monkeypatch):
    def closed(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("gregas.flows.cli.commands.init.run", closed)
    with (tmp_path / "out").open("w") as out, monkeypatch.context() as windows:
        windows.setattr(sys, "stdout", out)
        windows.setattr(sys, "platform", "win32")
        assert cli.main(["init", "--home", str(home.root)]) == 141


def test_ctrl_break_stops_the_server_in_good_order(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    monkeypatch.delattr(signal, "SIGHUP", raising=False)
    assert stop_signals() == [signal.SIGINT, signal.SIGTERM, 21]


def test_load_expands_the_wildcards_that_the_shell_did_not(gregas, home, tmp_path):
    folder = tmp_path / "[2024]"
    for name in ("b.csv", "a.csv", "~$a.csv", "c.txt"):
        write(folder / name, PRICES)
    assert gregas("load", folder / "*.csv")[0] == 0
    loaded = ask(home, "SELECT parse_filename(file) FROM loads ORDER BY load_id")
    assert loaded == [("a.csv",), ("b.csv",)]
    assert "*.xlsx: no such file" in gregas("load", folder / "*.xlsx")[2]


def test_a_file_open_in_excel_is_named_and_kept(tmp_path, monkeypatch):
    def held(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    target = write(tmp_path / "out" / "book.xlsx", "yesterday")
    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(PermissionError, match="open in another program"), draft_of(target) as draft:
        write(draft, "today")
    assert [path.read_text() for path in target.parent.iterdir()] == ["yesterday"]


def test_a_draft_is_as_readable_as_its_folder(tmp_path):
    """Windows turns mode 700 into an access list, which a file keeps when it is moved out."""
    (tmp_path / "usual").mkdir()
    with draft_of(tmp_path / "usual" / "report.html") as draft:
        modes = {stat.S_IMODE(folder.stat().st_mode) for folder in list(draft.parents)[:2]}
        draft.touch()
    assert len(modes) == 1


def test_a_user_with_no_home_folder_is_told_to_name_one(gregas):
    status, _, err = gregas("status", "--home", "~no-such-user/data", home=None)
    assert (status, "Name a folder with --home" in err) == (1, True)


KERNEL = "from gregas.quant.support.kernels import cached\n@cached()\ndef one():\n    return 1\n"
USES_KERNEL = """
import sys
import numba
import gregas.quant
if sys.argv[1:]:
    gregas.quant.kernel_cache.find_folder()
    gregas.quant.kernel_cache.replace_temporary_folder(sys.argv[1])
from gregas.quant.kernel import one
print(one.stats.cache_path)
"""


@pytest.mark.parametrize("writable", ["user's cache", "home", "nothing"])
def test_kernels_find_a_cache_when_the_installation_is_read_only(tmp_path, writable):
    """A file in a folder's place shuts out even an administrator."""
    installed = tmp_path / "site" / "gregas" / "quant"
    shutil.copytree(quant.__path__[0], installed, ignore=shutil.ignore_patterns("__pycache__"))
    write(installed.parent / "__init__.py", "")
    write(installed / "kernel.py", KERNEL)
    nowhere = write(installed / "__pycache__", "")
    folders = {name: tmp_path / name for name in ("user's cache", "home", "nothing")}
    folders["nothing"].mkdir()
    user = str(folders[writable] if writable == "user's cache" else nowhere)
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), user)
    variables |= {"PYTHONPATH": str(tmp_path / "site"), "TMPDIR": str(folders["nothing"])}
    home = [folders["home"]] if writable != "nothing" else []
    ran = subprocess.run(
        [sys.executable, "-P", "-c", USES_KERNEL, *home],
        env=os.environ | variables | {"NUMBA_CACHE_DIR": ""},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert Path(ran.stdout.strip()).is_relative_to(folders[writable])
    assert not list(folders["nothing"].iterdir())
