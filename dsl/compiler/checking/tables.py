"""Compiles a table written in the plan: exact keys, bands and dated values."""

import math
from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

import numpy as np
from attrs import frozen

from ...diagnostics import Span, plan_error
from ...graph.constants import Constants
from ...graph.nodes import Expr, If, Lookup, apply, number
from ...graph.tables import Axis, Keys, Table
from ...graph.units import DATE, Kind
from ...syntax import tree
from ..codes import Names
from .dimensions import alike
from .scope import Scope, Thing
from .vocabulary import axis_label, axis_named, literal, resolve_type, typed_value, written_as

MOST_CELLS = 10_000_000
_Edge = tuple[float, bool]  # A label, and whether the edge lies just above it.


@frozen
class _Key:
    first: float
    last: float | None  # None: up to the next band.
    banded: bool = False


@frozen(eq=False)
class _Cell:
    keys: tuple[_Key, ...]
    written: tree.Expr


def table(scope: Scope, statements: list[tree.Table]) -> Thing:
    written = statements[0]
    axes = tuple(axis_named(scope, name) for name in written.axes)
    if len(set(axes)) < len(axes) or not written.rows:
        problem = "has one axis twice" if written.rows else "has no rows"
        raise _fault(f"this table {problem}", written.name.span, "write `table q by age { 60: 0.01 }`")
    scope.declare_axes(written.name.name, axes)
    cells = [cell for row in written.rows for cell in _cells(scope, written, row, axes)]
    if not written.span.source.library:
        scope.context.tables.append(written)
    type = written.type and resolve_type(scope, written.type)
    typed = [
        (typed_value(scope, c.written, type) if type else scope.value(c.written), c.written.span)
        for c in cells
    ]
    values = alike("put in one table", *typed)
    keys, numbers = _arranged(cells, axes, written.name.span)
    constants = [Constants({}).of(value.expr) for value in values]
    is_plain = None not in constants
    contents = np.array([*(constants if is_plain else range(len(cells))), math.nan], dtype=float)
    lines = np.array([*_lines([cell.written.span for cell in cells]), 0])
    grid = Table(written.name.name, axes, keys, contents[numbers], rows=lines[numbers])
    body: Expr = Lookup(grid, span=written.name.span)
    if not is_plain:
        found, body = body, values[-1].expr
        for position, value in reversed(list(enumerate(values))):
            body = If(apply("==", found, number(position)), value.expr, body)
    names = type.names if type else written_as(*(cell.written for cell in cells))
    return scope.add(
        written.name.name, body, values[0].unit, written.span, axes=axes, role="table", types=names
    )


def _lines(spans: list[Span]) -> list[int]:
    text, lines = spans[0].source.text, [spans[0].line]
    for previous, span in pairwise(spans):
        lines.append(lines[-1] + text.count("\n", previous.start, span.start))
    return lines


def _cells(scope: Scope, written: tree.Table, row: tree.Row, axes: tuple[Axis, ...]) -> list[_Cell]:
    if len(row.keys) != len(axes) - bool(written.columns):
        names = ", ".join(axis.name for axis in axes[: len(axes) - bool(written.columns)])
        raise _fault("this row has the wrong number of keys", row.span, f"each row starts with `{names}:`")
    keys = tuple(_key(scope, key, axis) for key, axis in zip(row.keys, axes, strict=False))
    if written.columns:
        if len(row.cells) != len(written.columns):
            raise _fault(
                "this row has the wrong number of values", row.span, "give one for each of the `columns`"
            )
        pairs = zip(written.columns, row.cells, strict=True)
        return [_Cell((*keys, _key(scope, column, axes[-1])), cell) for column, cell in pairs]
    if len(row.cells) == 1:
        return [_Cell(keys, row.cells[0])]
    if keys[-1].banded or axes[-1].unit.kind is not Kind.QUANTITY:
        raise _fault(
            "this row has more than one value", row.span, "name the last axis's labels in a `columns` line"
        )
    labels = [keys[-1].first + step for step in range(len(row.cells))]
    return [_Cell((*keys[:-1], _Key(at, at)), cell) for at, cell in zip(labels, row.cells, strict=True)]


def _key(scope: Scope, key: tree.Key, axis: Axis) -> _Key:
    first = literal(axis_label(scope, key.first, axis), key.first.span, "a table's key")
    if not key.banded:
        return _Key(first, first)
    last = literal(axis_label(scope, key.last, axis), key.last.span, "a table's key") if key.last else None
    if axis.unit.kind is Kind.CATEGORY or (last is not None and last < first):
        raise _fault(
            "this band holds no labels", key.span, "a band runs upwards along numbers, durations or dates"
        )
    return _Key(first, math.inf if key.onwards else last, banded=True)


def _arranged(cells: list[_Cell], axes: tuple[Axis, ...], span: Span) -> tuple[tuple[Keys, ...], np.ndarray]:
    """The keys along each axis, and for each place in the grid the number of its cell, or -1."""
    banded = [any(cell.keys[place].banded for cell in cells) for place in range(len(axes))]
    keys, ranges = [], []
    for place in range(len(axes)):
        extents = _bands(cells, place, banded, axes[place]) if banded[place] else None
        extents = extents or [((c.keys[place].first, False), (c.keys[place].first, True)) for c in cells]
        ends = {end for _, end in extents if banded[place] and end[0] < math.inf}
        edges = sorted({start for start, _ in extents} | ends)
        exclusive = frozenset(position for position, (_, above) in enumerate(edges) if above)
        keys.append(Keys(tuple(label for label, _ in edges), banded[place], exclusive))
        at = {edge: position for position, edge in enumerate(edges)}
        ranges.append([slice(at[a], at.get(b) if banded[place] else at[a] + 1) for a, b in extents])
    if math.prod(len(each.labels) for each in keys) > MOST_CELLS:
        raise plan_error(
            Names.TOO_LARGE, f"this table spans more than {MOST_CELLS:,} cells", span, "split it"
        )
    numbers = np.full([len(each.labels) for each in keys], -1)
    for position, (cell, *slices) in enumerate(zip(cells, *ranges, strict=True)):
        if (numbers[tuple(slices)] >= 0).any():
            raise _fault(
                "an earlier row already covers this key", cell.written.span, "remove one, or end its band"
            )
        numbers[tuple(slices)] = position
    return tuple(keys), numbers


def _bands(cells: list[_Cell], place: int, banded: list[bool], axis: Axis) -> list[tuple[_Edge, _Edge]]:
    """Each cell's band runs to the next one among the cells that agree on exact keys and on earlier bands."""
    peers = [tuple(k for p, k in enumerate(cell.keys) if p < place or not banded[p]) for cell in cells]
    starts = defaultdict(list)
    for cell, group in zip(cells, peers, strict=True):
        starts[group].append(cell.keys[place].first)
    ordered = {group: [*sorted(each), math.inf] for group, each in starts.items()}
    extents: list[tuple[_Edge, _Edge]] = []
    for cell, group in zip(cells, peers, strict=True):
        key = cell.keys[place]
        following = ordered[group][bisect_right(ordered[group], key.first)]
        if axis.unit == DATE and key.last is None and following == math.inf:
            hint = "write `from ... to ...` with the last date known, or `from ... onwards`"
            raise _fault("the last row of a dated table must say how long it holds", cell.written.span, hint)
        extents.append(((key.first, False), (following, False) if key.last is None else (key.last, True)))
    return extents


def _fault(message: str, span: Span, hint: str) -> Exception:
    return plan_error(Names.TABLE, message, span, hint)
