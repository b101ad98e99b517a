"""Draws tables for a terminal. No figure is wrapped or cut, whatever its width."""

import io
import textwrap
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...diagnostics import display_width, printable
from ..parts.outline import Report
from ..parts.tables import TextTable

_PROSE_WIDTH = 100
_WORDS_WIDTH = 48
_HEADING_WIDTH = 24


def drawn(title: str, tables: Iterable[TextTable]) -> str:
    return "\n\n".join(filter(None, [printable(title), *map(_drawn, tables)])) + "\n"


def drawn_report(report: Report) -> str:
    blocks = [printable(report.title)]
    for part in report.parts:
        words = [*part.sentences, *(f"Warning: {warning}" for warning in part.warnings)]
        wrapped = "\n".join(textwrap.fill(printable(sentence), _PROSE_WIDTH) for sentence in words)
        if words or part.tables:
            is_headed = len(report.parts) > 1 and part is not report.parts[0]
            heading = f"== {printable(part.title)}" if is_headed else ""
            blocks += filter(None, [heading, wrapped, *map(_drawn, part.tables)])
    return "\n\n".join(blocks) + "\n"


def _drawn(table: TextTable) -> str:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(table.headings):
        widest = max([_HEADING_WIDTH, *(display_width(row[position]) for row in table.rows)])
        grid.add_column(
            Text(printable(heading)),
            justify="right" if position in table.figures else "left",
            max_width=widest if position in table.figures else _WORDS_WIDTH,
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    buffer = io.StringIO()
    Console(file=buffer, width=100_000, color_system=None).print(grid)
    lines = [printable(table.title)] if table.title else []
    lines += [line.rstrip() for line in buffer.getvalue().splitlines()]
    if table.left_out:
        lines.append(f"... and {table.left_out:,} more rows, which `--format csv` gives")
    return "\n".join(lines)
