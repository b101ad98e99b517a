"""The membership, from a file, a frame or a mapping of arrays."""

from collections.abc import Sequence
from functools import partial
from typing import cast

from ..diagnostics import Diagnostic
from ..graph.tables import Members
from ..graph.units import Kind
from .codes import DataCode
from .faults import Faults
from .grid import Grid, Header, Selection, Use
from .reading import Reading, reading_of
from .sources.opening import open_grid
from .spec import ColumnSpec, File
from .values import headings
from .values.cells import Converter
from .values.ids import read_ids


def read_members(source: File | object, columns: Sequence[ColumnSpec], notes: list[Diagnostic]) -> Members:
    """The declared columns of `source`. Raises DataError with every fault, and adds remarks to `notes`."""
    faults = Faults(source.name if isinstance(source, File) else "the members given", notes)
    members = _members(open_grid(source, Selection(columns, partial(_choose, columns)), faults), faults)
    faults.stop_if_any()
    return members


def describe_members(source: File, columns: Sequence[ColumnSpec]) -> Reading:
    """How a file is read, and every problem in it. Raises DataError only if no table can be found."""
    faults = Faults(source.name, [])
    grid = open_grid(source, Selection(columns, partial(_choose, columns)), faults)
    converter = Converter.of(grid, Faults(source.name, []))
    return reading_of(converter, columns, _members(grid, faults), faults)


def _choose(columns: Sequence[ColumnSpec], header: Header, faults: Faults) -> list[Use]:
    positions = headings.match(header, columns, faults)
    for column in columns:
        if column.name not in positions:
            headings.report_missing(header, column, list(positions.values()), faults)
    return [Use(positions[column.name], column) for column in columns if column.name in positions]


def _members(grid: Grid, faults: Faults) -> Members:
    if not len(grid.rows) and not faults.count:
        faults.add(DataCode.NO_ROWS, "there are no members", "give at least one row under the headings")
    converter = Converter.of(grid, faults)
    values, ids = {}, None
    for use in grid.uses:
        if use.column.unit.kind is not Kind.TEXT:
            values[use.column.name] = converter.read(use, use.column.may_be_blank)
        elif use.column.name == "id":
            ids = read_ids(grid, use, faults)
    if grid.file is None:
        return Members(len(grid.rows), values, ids)
    return Members(len(grid.rows), values, ids, grid.file.name, cast(Sequence[int], grid.rows))
