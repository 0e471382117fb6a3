import re
import tomllib
from pathlib import Path

from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.settings.reading import nested_section, read_settings
from gregas.tasks.settings.template import settings_page, settings_toml, write_starter_files
from tests.tasks.sources.tables.samples import frame_of


def test_starter_files_work_as_written(tmp_path):
    home = Home(tmp_path / "new")
    assert list(write_starter_files(home).values()) == [True, True]
    assert read_settings(home) == Settings()
    positions = frame_of((home.root / "positions.csv").read_bytes())
    assert positions.select("quantity", "problem").rows() == [(1000, None), (-1000, None)]


def test_nothing_is_overwritten(tmp_path):
    home = Home(tmp_path)
    home.settings_file.write_text("# mine")
    assert list(write_starter_files(home).values()) == [False, True]
    assert home.settings_file.read_text() == "# mine"


def test_every_default_shown_is_the_real_one():
    blocks = re.split(r"(?m)^(?=(?:# )?\[)", settings_toml())
    live = "".join(block for block in blocks if block.startswith("["))
    values = tomllib.loads(re.sub(r"(?m)^# (\w+ = .+)$", r"\1", live))
    assert Settings.model_validate(values) == Settings()
    # Layouts and renames are sections that the user names, so they have no default to show.
    for section, defaults in Settings().model_dump(exclude_none=True).items():
        assert set(defaults) - {"layouts", "renames"} == set(values.get(section, ()))


def test_every_setting_is_described():
    for section, value in Settings.model_fields.items():
        for name, field in nested_section(value.annotation).model_fields.items():
            assert field.description, f"[{section}] {name} needs a docstring"


def test_the_settings_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == settings_page(), (
        "run: .venv/bin/python -m gregas.tasks.settings.template > docs/settings.md"
    )
