"""A report as a workbook: a sheet for each table, with real numbers, and text that is only ever text."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import xlsxwriter

from ...diagnostics import display_width
from ..parts.figures import Figure
from ..parts.outline import Report
from ..parts.tables import TextTable, refuse_long_sheet

_HEADING = {"bold": True, "bottom": 1, "bg_color": "#e8eff5", "text_wrap": True, "valign": "bottom"}


class Book:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._names: set[str] = set()
        self.style = cache(lambda **properties: workbook.add_format(properties))
        self.heading = workbook.add_format(_HEADING)

    def sheet(self, wanted: str) -> Any:
        """A new sheet, under the nearest name that spreadsheets allow."""
        base = re.sub(r"[][:*?/\\'\x00-\x1f]", " ", wanted)[:27].strip() or "Sheet"
        name = next(
            n for k in range(1, 10_000) if (n := base if k == 1 else f"{base} {k}").lower() not in self._names
        )
        self._names.add(name.lower())
        return self._workbook.add_worksheet(name)


@contextmanager
def book(content: io.BytesIO) -> Iterator[Book]:
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    workbook = xlsxwriter.Workbook(content, options)
    yield Book(workbook)
    workbook.close()


def workbook(report: Report) -> bytes:
    content = io.BytesIO()
    with book(content) as out:
        for part in (*report.parts, *report.records):
            words = [*part.sentences, *part.warnings]
            blank = [TextTable([], [], range(0))] if words else []
            for number, table in enumerate(part.tables or blank):
                name = (
                    part.title
                    if number == 0
                    else table.title.partition(" (")[0].partition(", with ")[0] or part.title
                )
                above = [
                    f"{report.title}: {part.title}",
                    *(words if number == 0 else []),
                    *filter(None, [table.title]),
                ]
                _write(out, out.sheet(name), above, table)
    return content.getvalue()


def _write(out: Book, sheet: Any, above: list[str], table: TextTable) -> None:
    refuse_long_sheet(len(table.rows) + table.left_out)
    for row, line in enumerate(above):
        sheet.write_string(row, 0, line, out.style(bold=row == 0))
    top = len(above) + 1
    for column, heading in enumerate(table.headings):
        sheet.write_string(
            top, column, heading, out.style(**_HEADING, align="right" if column in table.figures else "left")
        )
        widest = max(
            [min(display_width(heading), 24), *(display_width(row[column]) for row in table.rows[:500])]
        )
        sheet.set_column(column, column, min(widest, 70) + 3)
    for row, cells in enumerate(table.rows, top + 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, Figure):
                sheet.write_number(row, column, cell.value, out.style(num_format=cell.number_format))
            elif cell:
                sheet.write_string(row, column, cell, out.style(num_format="@"))
    if table.headings:
        sheet.freeze_panes(top + 1, 0)
