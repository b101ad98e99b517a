"""Tables, series and scenarios, from a file, a frame, a mapping or an array."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ..diagnostics import Diagnostic, how_many
from ..graph.tables import Axis, Keys, Table
from ..graph.units import NUMBER
from .codes import DataCode
from .faults import Faults, refusal
from .grid import ALIGNED, Grid, Header, Selection, Use, as_text
from .layout.entries import Entries, EntryBuilder
from .layout.shapes import TableSpec
from .sources.arrays import as_columns
from .sources.frames import frame_grid
from .sources.opening import file_bytes, file_grid
from .sources.xtbml import is_xtbml, xtbml_grid
from .spec import ColumnSpec, File
from .values.cells import Converter, Flags, fits


def read_table(
    source: File | object,
    value: ColumnSpec,
    axes: Sequence[Axis],
    keys: Sequence[ColumnSpec],
    notes: list[Diagnostic],
) -> Table:
    """The values of `source` by key; `keys[i]` describes the column of `axes[i]`. Raises DataError."""
    file = source if isinstance(source, File) else None
    faults = Faults(file.name if file else f"the values given for `{value.name}`", notes)
    layout = TableSpec(value, keys, file)
    request, may_be_blank = Selection([*keys, value], layout.choose), True
    if file is None:
        columns, may_be_blank = as_columns(source, value, keys, faults.origin)
        grid = frame_grid(columns, request, faults)
        if type(source) is np.ndarray and _is_laid_out(source, keys):
            cells = Converter.of(grid, faults).read(next(use for use in grid.uses if not use.is_key), False)
            faults.stop_if_any()
            labels = tuple(Keys(tuple(map(float, range(1, size + 1)))) for size in source.shape)
            return Table(value.name, tuple(axes), labels, cells.reshape(source.shape).copy())
    elif is_xtbml(data := file_bytes(file)):
        grid = xtbml_grid(file, data, value, keys, faults)
    else:
        grid = file_grid(file, data, request, faults)
        if not keys:
            grid = _without_header(grid, faults)
    entries = _entries(grid, layout, may_be_blank and bool(keys), faults)
    return EntryBuilder(value, axes, keys, file, faults).table(entries)


def _is_laid_out(array: np.ndarray, keys: Sequence[ColumnSpec]) -> bool:
    """Whether it is already a table of numbers, under keys that count from 1."""
    is_full = array.dtype.kind in "fiu" and array.size > 0 and array.ndim > 0
    return is_full and all(key.unit == NUMBER for key in keys)


def _without_header(grid: Grid, faults: Faults) -> Grid:
    """A single value needs no heading, and then it is what was taken for one."""
    use = grid.uses[0]
    if not fits(grid.heading(use), use):
        return grid
    if len(grid.rows):
        message = f"`{use.column.name}` is a single value, and already has one, in row {grid.header.row}"
        raise refusal(DataCode.DUPLICATE_KEY, message, faults.place(grid.rows[0]), "keep one row")
    header = Header(("",) * len(grid.header.headings), titles=grid.header.titles)
    row = grid.header.row
    return evolve(
        grid, header=header, cells={use.position: np.array([grid.heading(use)])}, rows=range(row, row + 1)
    )


def _entries(grid: Grid, layout: TableSpec, may_be_blank: bool, faults: Faults) -> Entries:
    """One entry for each cell of each value column, a column at a time."""
    converter, size = Converter.of(grid, faults), len(grid.rows)
    down = {use.column.name: converter.read(use, False) for use in grid.uses if use.is_key}
    across = [use for use in grid.uses if not use.is_key]
    values = np.concatenate([converter.read(use, may_be_blank) for use in across])
    faults.stop_if_any()
    keys = [
        np.tile(down[key.name], len(across))
        if key.name in down
        else np.repeat(np.array([layout.label(grid.heading(use), key) for use in across], np.float64), size)
        for key in layout.keys
    ]

    def cell(entry: int) -> tuple[str, str]:
        return grid.heading(across[entry // size]), grid.text(across[entry // size], entry % size)

    rows = np.arange(grid.rows.start, grid.rows.stop) if isinstance(grid.rows, range) else grid.rows
    return Entries(keys, values, np.tile(rows, len(across)), cell, _dots(grid, across, faults))


def _dots(grid: Grid, across: Sequence[Use], faults: Faults) -> Flags | None:
    """Aligned columns cannot have a blank, so the demographic databases write `.` for an undefined rate."""
    if grid.form.separator != ALIGNED:
        return None
    dots = np.stack([as_text(grid.cells[use.position]).eq_missing(".").to_numpy() for use in across])
    if dots.any():
        message = f"the table has no value in {how_many(int(dots.sum()), 'cell')} marked `.`"
        hint = "a rule that reads one of them stops with an error"
        faults.say("note", DataCode.NO_VALUE, message, hint, grid.rows[int(dots.any(axis=0).argmax())])
    return dots.ravel()
