"""Sentences and tables, shown as plain text or as HTML in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple

_NAMED_AT_MOST = 5


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @property
    def are_numbers(self) -> list[bool]:
        """For each column, whether it is aligned on the right."""
        columns = zip(*self.rows, strict=True)
        return [any(isinstance(each, int | float) for each in column) for column in columns]


Block = str | Table  # A table without rows is not shown.


def as_text(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    for block in blocks:
        if isinstance(block, str):
            lines.append(block)
        elif block.rows:
            lines += ["", block.title, *_aligned(block)]
    return "\n".join(lines)


def as_html(blocks: Iterable[Block], details: Iterable[Block] = ()) -> str:
    """All text is escaped. The `details` stay folded until they are clicked."""
    folded = "".join(map(_element, details))
    folded = folded and f"<details><summary>More</summary>{folded}</details>"
    # These classes keep Jupyter from reading the text between two R$ as a formula.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}{''.join(map(_element, blocks))}{folded}</div>"


def _aligned(table: Table) -> Iterable[str]:
    cells = [list(table.header)] if table.header else []
    cells += [[_cell(each) for each in row] for row in table.rows]
    widths, are_numbers = (
        [max(map(len, each)) for each in zip(*cells, strict=True)],
        table.are_numbers,
    )
    for row in cells:
        padded = zip(row, widths, are_numbers, strict=True)
        line = "  ".join(it.rjust(size) if right else it.ljust(size) for it, size, right in padded)
        yield f"  {line}".rstrip()


def _element(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block.strip())}</p>" if block else ""
    if not block.rows:
        return ""
    sides = ["right" if is_number else "left" for is_number in block.are_numbers]

    def row(tag: str, cells: Sequence[Any]) -> str:
        elements = (
            f'<{tag} style="text-align:{side}">{escape(_cell(cell))}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(elements)}</tr>"

    head = f"<thead>{row('th', block.header)}</thead>" if block.header else ""
    body = "".join(row("td", cells) for cells in block.rows)
    return f"<p><b>{escape(block.title)}</b></p><table>{head}<tbody>{body}</tbody></table>"


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{round(value, 2) + 0.0:,.2f}" if isinstance(value, float) else str(value)


def percent_of(amount: float | None, whole: float | None) -> float | None:
    return 100 * amount / whole if amount is not None and whole and whole > 0 else None


def listed(names: Sequence[str], is_whole: bool = False) -> str:
    """The first few, so that a long list keeps to about a line."""
    rest = 0 if is_whole else len(names) - _NAMED_AT_MOST
    return f"{', '.join(names[:_NAMED_AT_MOST])} and {rest} more" if rest > 0 else ", ".join(names)
