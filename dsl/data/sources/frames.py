"""Frames, mappings and arrays from Python. Neither polars nor pandas is imported to recognise one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...diagnostics import how_many
from ..codes import DataCode
from ..faults import Faults, refusal
from ..grid import Cells, Grid, Header, Selection, cell_text

_HINT = "give a path, a polars or pandas frame, or a mapping from each column's name to its values"


def library_of(value: object) -> str:
    """`polars`, `pandas` or nothing, also for a subclass of one of their types."""
    modules = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return next(iter(modules & {"polars", "pandas"}), "")


def frame_grid(source: Any, request: Selection, faults: Faults) -> Grid:
    named = _named_columns(source, faults)
    header = Header(tuple(cell_text(name) or "" for name, _ in named))
    uses = request.choose(header, faults)
    # With no column in use, the first still tells how many rows there are.
    positions = [use.position for use in uses] or list(range(len(named)))[:1]
    cells = {p: as_cells(named[p][1], faults.place(heading=header.headings[p])) for p in positions}
    if len({len(column) for column in cells.values()}) > 1:
        sizes = ", ".join(f"`{header.headings[p]}` has {how_many(len(c), 'value')}" for p, c in cells.items())
        hint = "give every column one value for each row"
        raise refusal(DataCode.SHAPE, f"the columns differ in length: {sizes}", faults.origin, hint)
    size = len(next(iter(cells.values()), ()))
    return Grid(header, uses, cells, range(1, size + 1))


def _named_columns(source: Any, faults: Faults) -> list[tuple[object, object]]:
    library = library_of(source)
    if library == "polars" and hasattr(source, "collect"):
        source = source.collect()
    if library == "polars" and hasattr(source, "get_columns"):
        return [(column.name, column) for column in source.get_columns()]
    if library == "pandas" and hasattr(source, "columns"):
        index = [name for name in source.index.names if name is not None and name not in source.columns]
        return [(name, source.index.get_level_values(name)) for name in index] + list(source.items())
    if isinstance(source, Mapping):
        return list(source.items())
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(name, source[name]) for name in source.dtype.names]
    message = f"cannot read columns from a value of type `{type(source).__name__}`"
    raise refusal(DataCode.NOT_A_TABLE, message, faults.origin, _HINT)


def as_cells(values: Any, place: str) -> Cells:
    library = library_of(values)
    if library == "polars" and hasattr(values, "dtype"):
        return _from_polars(values)
    if library == "pandas" and not isinstance(values.dtype, np.dtype):
        values = values.to_numpy(dtype=object, na_value=None)
    elif isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    elif isinstance(values, Sequence) and not isinstance(values, str | bytes):
        values = _from_list(values)
    array = np.asarray(values)
    if array.ndim != 1:
        message = "a column must be a flat list or array, with one value for each row"
        raise refusal(DataCode.SHAPE, message, place, _HINT)
    return array


def _from_list(values: Sequence[object]) -> Any:
    # Left to itself, numpy would turn True into 1 and a long id into a rounded float.
    kinds = set(map(type, values))
    if kinds in ({int}, {float}) and (array := np.array(values)).dtype.kind == np.dtype(kinds.pop()).kind:
        return array
    return np.fromiter(values, dtype=object, count=len(values))


def _from_polars(series: Any) -> Cells:
    import polars as pl

    dtype = series.dtype
    if isinstance(dtype, pl.Datetime):
        series = series.dt.date()
    if series.dtype == pl.Date or dtype.is_float() or (dtype.is_integer() and not series.has_nulls()):
        return np.asarray(series.to_numpy())
    if dtype.is_numeric() or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Null):
        text: pl.Series = series.cast(pl.String)
        return text
    return np.fromiter(series.to_list(), dtype=object, count=len(series))
