"""An account of how a membership file was read, for a person to check."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import field, frozen

from ..diagnostics import Diagnostic
from ..graph.tables import Members
from ..graph.units import Kind, Unit
from .faults import Faults
from .grid import LeftOut
from .spec import ColumnSpec, DateOrder
from .values.cells import Converter


@frozen
class ColumnReading:
    """One declared column. `least` and `most` are values as the plan sees them, ready for `spelled`."""

    name: str
    unit: Unit
    heading: str | None  # None if the file has no such column.
    missing: int = 0  # Cells that are blank or cannot be read.
    least: float | None = None
    most: float | None = None
    counts: Mapping[str, int] = field(factory=dict)  # Rows with each label, or with true and false.


@frozen
class Reading:
    name: str
    format: str  # text, xlsx, xls, ods or parquet.
    encoding: str | None
    separator: str | None  # The character, or "spaces".
    sheet: str | None
    decimal: str
    date_order: DateOrder | None
    header_row: int  # 0 for Parquet.
    rows: int
    left_out: tuple[LeftOut, ...]
    columns: tuple[ColumnReading, ...]
    unused: tuple[str, ...]  # Headings that the plan does not read.
    problems: tuple[Diagnostic, ...]  # Errors, then warnings and notes.

    @property
    def ok(self) -> bool:
        return all(problem.severity != "error" for problem in self.problems)


def reading_of(
    converter: Converter, columns: Sequence[ColumnSpec], members: Members, faults: Faults
) -> Reading:
    grid, form = converter.grid, converter.grid.form
    found = {use.column.name: grid.heading(use) for use in grid.uses}
    used = {use.position for use in grid.uses}
    return Reading(
        name=members.origin,
        format=form.format,
        encoding=form.encoding,
        separator=form.separator,
        sheet=form.sheet,
        decimal=converter.decimal,
        date_order=converter.order,
        header_row=grid.header.row,
        rows=members.size,
        left_out=grid.left_out,
        columns=tuple(_column(column, found.get(column.name), members) for column in columns),
        unused=tuple(
            text for position, text in enumerate(grid.header.headings) if text and position not in used
        ),
        problems=(*faults.errors(), *faults.notes),
    )


def _column(column: ColumnSpec, heading: str | None, members: Members) -> ColumnReading:
    name, unit = column.name, column.unit
    if name not in members.columns:
        return ColumnReading(name, unit, heading)
    values = members.columns[name][~np.isnan(members.columns[name])]
    missing = members.size - len(values)
    if unit.kind in (Kind.CATEGORY, Kind.FLAG):
        labels = unit.labels or ("false", "true")
        counts = np.bincount(values.astype(np.intp), minlength=len(labels)).tolist()
        return ColumnReading(name, unit, heading, missing, counts=dict(zip(labels, counts, strict=True)))
    if not len(values):
        return ColumnReading(name, unit, heading, missing)
    return ColumnReading(name, unit, heading, missing, float(values.min()), float(values.max()))
