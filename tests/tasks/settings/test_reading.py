import pytest

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.settings.reading import read_settings

LAYOUT = '[files.layouts.x]\nkind = "prices"\n'


def settings_of(folder, text, encoding="utf-8"):
    (folder / "gregas.toml").write_bytes(text.encode(encoding))
    return read_settings(Home(folder))


def test_no_file_gives_the_defaults(tmp_path):
    assert read_settings(Home(tmp_path / "absent")) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_windows_editors_save_it(tmp_path, encoding):
    assert (
        settings_of(tmp_path, "# ação\r\n[var]\r\nmin_trades = 7\r\n", encoding).var.min_trades == 7
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[var]\nmin_trade = 1", "unknown setting [var] min_trade; did you mean [var] min_trades?"),
        ("[var]\nMin-Trades = 1", "did you mean [var] min_trades?"),
        ("[garch]\nmin_trades = 1", "[var] min_trades"),
        ("[files]\nconfidencs = [0.9]", "[var] confidences"),
        ("min_trades = 1", "[var] min_trades"),
        ("[garhc]\nwindow = 300", "unknown section [garhc]; did you mean [garch]?"),
        ("[garch]\nzzz = 1", "the names allowed here are window"),
        ("garch = 1", "garch is a section"),
        ("[var]\nconfidences = [95]", "[var] confidences = 95: should be less than 1"),
        ("[var]\nconfidences = 0.95", "square brackets"),
        ("[garch]\nwindow = 60", "[garch]: min_returns cannot exceed window"),
        ("[var]\nmin_trades =", "not valid TOML"),
        ('[files]\nencoding = "ansi-ish"', "unknown encoding"),
        (LAYOUT + 'colums = {date = "d"}', "did you mean [files.layouts.x] columns?"),
        (LAYOUT + 'columns = {dat = "d"}', "for prices it takes date, ticker, close"),
    ],
)
def test_a_mistake_is_explained(tmp_path, text, message):
    with pytest.raises(GregasError, match=r"gregas\.toml") as caught:
        settings_of(tmp_path, text)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{a = " * 5000 + "1" + "}" * 5000,
        "[run]\nmemory_mb = " + "[" * 300 + "]" * 300,
        "[run.memory_mb" + ".a" * 900 + "]",
        "[run]\nmemory_mb = " + "9" * 5000,
    ],
    ids=["lists", "tables", "a value", "a section", "digits"],
)
def test_absurd_nesting_is_refused_by_the_name_of_the_file(home, text):
    home.settings_file.write_text(text)
    with pytest.raises(GregasError, match=r"gregas\.toml: "):
        read_settings(home)
