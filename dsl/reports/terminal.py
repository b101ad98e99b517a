"""Draws tables for a terminal. Nothing is wrapped or cut, whatever its width."""

import io
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..diagnostics import printable
from .tables import TextTable


def drawn(title: str, tables: Iterable[TextTable]) -> str:
    return "\n\n".join(filter(None, [printable(title), *map(_drawn, tables)])) + "\n"


def _drawn(table: TextTable) -> str:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(table.headings):
        grid.add_column(
            Text(printable(heading)), justify="right" if position in table.figures else "left", no_wrap=True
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
