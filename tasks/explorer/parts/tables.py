"""Tables that sort by their values and show them in the reader's language."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import polars as pl
import streamlit as st

from gregas.tasks.explorer.parts import blocks
from gregas.tasks.explorer.parts.wording import MISSING, alike, as_text, name_of, shown, tr

_ROW_PIXELS, _ROWS_IN_SIGHT, _FEW_COLUMNS = 30, 16, 9
_CELL_PIXELS, _LETTER_PIXELS = 20, 7
_LONGEST_PINNED = 16  # characters
_LINK, _TEXT = "#00347a", "#000000"  # Streamlit fades a pinned column.
_ALARMS = {"breached": "#b3261e", "red": "#b3261e", "too_many": "#b3261e"}
_ALARMS |= dict.fromkeys(("yellow", "warning", "partial", "unknown"), "#8a5d00")


class Column(NamedTuple):
    name: str
    label: str
    form: Callable[[Any], str] = as_text
    is_optional: bool = False  # left out if it is empty


def codes(listed: str) -> str:
    """Stored words that are separated by commas."""
    return "; ".join(name_of(each) for each in listed.split(", ") if each)


def table(rows: pl.DataFrame, *columns: Column, key: str | None = None) -> dict[str, Any] | None:
    """With a `key`, rows can be clicked, and it returns the one that was."""
    if rows.is_empty():
        blocks.remark(tr("There is nothing to show for this date."))
        return None
    kept = [it for it in columns if not it.is_optional or any(rows[it.name].to_list())]
    frame = rows.select(each.name for each in kept).to_pandas(date_as_object=True)
    forms = {it.name: partial(shown, form=alike(it.form, rows[it.name])) for it in kept}
    style = frame.style.format(forms)
    if coloured := [each.name for each in kept if each.form is name_of]:
        style = style.map(
            lambda code: f"color: {_ALARMS[code]}" if code in _ALARMS else "", coloured
        )
    style = style.map(lambda _: f"color: {_LINK if key else _TEXT}", [kept[0].name])
    # A wide column that stayed in place would fill a phone's screen.
    is_pinned = max(len(str(each)) for each in rows[kept[0].name]) <= _LONGEST_PINNED
    is_wide = len(kept) > _FEW_COLUMNS or any(each.form is codes for each in kept)
    clicks: dict[str, Any] = {"key": key, "on_select": "rerun", "selection_mode": "single-cell"}
    event = st.dataframe(
        style,
        width="stretch" if is_wide else "content",
        hide_index=True,
        placeholder=MISSING,
        row_height=_ROW_PIXELS,
        height="content" if rows.height <= _ROWS_IN_SIGHT else _ROW_PIXELS * (_ROWS_IN_SIGHT + 1),
        column_config={
            each.name: st.column_config.Column(
                each.label,
                width=_width(each.label, list(map(forms[each.name], rows[each.name]))),
                pinned=is_pinned and each is kept[0],
            )
            for each in kept
        },
        **(clicks if key else {}),
    )
    cells = event["selection"]["cells"] if key else []
    return rows.row(cells[0][0], named=True) if cells else None


def _width(label: str, cells: list[str]) -> int | None:
    """Streamlit sizes a column without its few longest cells, and would cut those short."""
    longest = max(map(len, cells))
    if longest <= len(label) or longest * len(cells) <= 1.5 * sum(map(len, cells)):
        return None
    return _CELL_PIXELS + _LETTER_PIXELS * longest
