from pathlib import Path

from gregas.tasks.outputs import dictionary

MANUAL = Path(__file__).resolve().parents[3] / "docs" / "tables.md"


def test_the_manual_is_current():
    is_current = MANUAL.read_text(encoding="utf-8") == dictionary.markdown()
    assert is_current, "run: python -m gregas.tasks.outputs.dictionary > docs/tables.md"


def test_everything_public_has_a_comment():
    entries = dictionary.entries()
    assert {"prices", "option_var", "portfolio_var"} <= entries.keys()
    assert not [name for name, (grain, _) in entries.items() if not grain]
    assert not [
        (name, column)
        for name, (_, columns) in entries.items()
        for column, _, text in columns
        if not text
    ]


def test_every_column_stands_under_its_table(warehouse):
    parts = dict(part.split("\n", 1) for part in dictionary.markdown().split("\n### ")[1:])
    names = [name for (name,) in warehouse.connection.sql("SHOW TABLES").fetchall()]
    assert sorted(parts) == sorted(names)
    for name in names:
        for column in warehouse.connection.sql(f"FROM {name} LIMIT 0").columns:
            assert f"`{column}`" in parts[name]
