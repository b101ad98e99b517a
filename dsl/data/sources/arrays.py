"""Tables given from Python without columns: a mapping from key to value, or an array."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...diagnostics import how_many
from ...graph.units import DURATION, Kind
from .. import limits
from ..codes import DataCode
from ..faults import quoted, refusal
from ..spec import ColumnSpec
from .frames import library_of


def as_columns(
    source: Any, value: ColumnSpec, keys: Sequence[ColumnSpec], origin: str
) -> tuple[object, bool]:
    """`source` as a frame or a mapping of columns, and whether it can have blanks, as a frame can."""
    library = library_of(source)
    if library == "pandas" and hasattr(source, "index") and not hasattr(source, "columns"):
        index = source.index
        if type(index).__name__ == "RangeIndex" and index.name is None and index.start == 0:
            message = "the series has no index of its own, so its keys could start from 0 or from 1"
            raise refusal(
                DataCode.SHAPE, message, origin, "name its index, or give a mapping from key to value"
            )
        if set(index.names) == {key.name for key in keys}:
            return source.to_frame(value.name), True
        return _from_pairs(list(source.items()), value, keys, origin), True
    if isinstance(source, Mapping):
        if any(_is_column(each) for each in source.values()):
            return source, True
        return _from_pairs(list(source.items()), value, keys, origin), False
    if library == "polars" and hasattr(source, "dtype"):
        source = source.to_numpy()
    if isinstance(source, np.ndarray) and source.dtype.names:
        return source, True
    if isinstance(source, list | tuple | range | np.ndarray | np.number | int | float):
        return _from_array(source, value, keys, origin), False
    return source, True


def _is_column(value: object) -> bool:
    return bool(library_of(value)) or (
        isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)
    )


def _from_pairs(
    pairs: list[tuple[Any, Any]], value: ColumnSpec, keys: Sequence[ColumnSpec], origin: str
) -> dict[str, Any]:
    if not keys and len(pairs) == 1:
        return {value.name: [pairs[0][1]]}
    tuples = [key if isinstance(key, tuple) else (key,) for key, _ in pairs]
    for each in tuples:
        if len(each) != len(keys):
            message = (
                f"the key {quoted(each if len(each) != 1 else each[0])} has {how_many(len(each), 'part')}"
            )
            raise refusal(
                DataCode.SHAPE,
                f"{message}, but {_axes(value, keys)}",
                origin,
                "give a part for each axis, in that order",
            )
    columns = {key.name: [each[n] for each in tuples] for n, key in enumerate(keys)}
    return columns | {value.name: [each for _, each in pairs]}


def _from_array(source: Any, value: ColumnSpec, keys: Sequence[ColumnSpec], origin: str) -> dict[str, Any]:
    hint = "give one dimension for each axis, in that order, or a mapping from key to value"
    try:
        array = source if isinstance(source, np.ndarray) else np.array(source, dtype=object)
    except ValueError:
        raise refusal(DataCode.SHAPE, "the lists differ in length", origin, hint) from None
    if array.ndim != len(keys):
        message = f"the array has {how_many(array.ndim, 'dimension')}, but {_axes(value, keys)}"
        raise refusal(DataCode.SHAPE, message, origin, hint)
    limits.within(array.size, limits.TABLE_CELLS, "cells in the table", origin, "give a smaller array")
    columns: dict[str, Any] = {}
    for n, (key, size) in enumerate(zip(keys, array.shape, strict=True)):
        at = np.arange(size).reshape([size if other == n else 1 for other in range(array.ndim)])
        labels = ("false", "true") if key.unit.kind is Kind.FLAG else key.unit.labels
        if key.unit.kind is Kind.DATE:
            message = f"an array has no dates for the axis `{key.name}`"
            raise refusal(DataCode.SHAPE, message, origin, "give a mapping from date to value, or a frame")
        if key.unit == DURATION:
            message = f"an array does not say whether `{key.name}` starts from 0, from 1 or later"
            raise refusal(
                DataCode.SHAPE, message, origin, f"give a mapping from {key.name} to value, or a frame"
            )
        if labels and size != len(labels):
            message = f"the array has {how_many(size, 'value')} along `{key.name}`, which is {key.unit}"
            raise refusal(DataCode.SHAPE, message, origin, hint)
        columns[key.name] = np.broadcast_to(np.array(labels)[at] if labels else at + 1, array.shape).ravel()
    flat = array.reshape(-1) if isinstance(array, np.ma.MaskedArray) else np.asarray(array).ravel()
    return columns | {value.name: flat.tolist() if flat.dtype == object else flat}


def _axes(value: ColumnSpec, keys: Sequence[ColumnSpec]) -> str:
    return f"the plan declares `{value.name}[{', '.join(key.name for key in keys)}]`".replace("[]", "")
