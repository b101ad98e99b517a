"""Lays a list of keys and values out as a table, refusing repeated keys and gaps."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from ...graph.tables import SCENARIO, Axis, Floats, Keys, Table
from ...graph.units import Kind, spelled
from .. import limits
from ..codes import DataCode
from ..faults import Faults, quoted
from ..spec import ColumnSpec, File
from ..values.cells import Flags

_SKIP = "or write `(skip_blanks: true)` after the file's name to go without"


@frozen(eq=False)
class Entries:
    """One value for each entry, NaN if it is blank, with its key along each axis."""

    keys: Sequence[Floats]
    values: Floats
    rows: NDArray[np.int64]  # 0 where the source has no rows.
    cell: Callable[[int], tuple[str, str]]  # An entry's heading and text.
    excused: Flags | None = None  # Blanks that the format marks as meant.


@frozen
class EntryBuilder:
    value: ColumnSpec
    axes: Sequence[Axis]
    keys: Sequence[ColumnSpec]
    file: File | None
    faults: Faults

    def table(self, entries: Entries) -> Table:
        if np.isnan(entries.values).all():
            message = f"there are no values for `{self.value.name}`"
            self.faults.add(DataCode.NO_ROWS, message, "give at least one row with a value")
            self.faults.stop_if_any()
        labels = [np.unique(key) + 0.0 for key in entries.keys]
        shape = tuple(map(len, labels))
        hint = "there is a cell for every combination of keys: check that each key column is the right one"
        limits.within(math.prod(shape), limits.TABLE_CELLS, "cells in the table", self.faults.origin, hint)
        flat = np.zeros(len(entries.values), np.int64)
        for key, along in zip(entries.keys, labels, strict=True):
            flat = flat * len(along) + np.searchsorted(along, key)
        source = np.full(math.prod(shape), -1)  # The first entry for each cell.
        source[flat[::-1]] = np.arange(len(flat))[::-1]
        self._refuse_repeats(entries, source[flat])
        self.faults.stop_if_any()
        values = np.where(source < 0, np.nan, entries.values[source]).reshape(shape)
        source = source.reshape(shape)
        if not (self.file and self.file.skip_blanks):
            self._refuse_gaps(entries, labels, source, ~np.isnan(values))
            self.faults.stop_if_any()
        rows = np.where(np.isnan(values), 0, entries.rows[source])
        for n in range(len(shape)):
            if not (kept := _any_but(~np.isnan(values), n)).all():
                labels[n], values, rows = labels[n][kept], values.compress(kept, n), rows.compress(kept, n)
        keys = tuple(Keys(tuple(along.tolist())) for along in labels)
        origin = self.file.name if self.file else ""
        return Table(
            self.value.name,
            tuple(self.axes),
            keys,
            values,
            origin,
            rows if self.file and rows.any() else None,
        )

    def _named(self, key: Sequence[float]) -> str:
        parts = (
            f"{axis.name} {spelled(at, column.unit)}"
            for axis, column, at in zip(self.axes, self.keys, key, strict=True)
        )
        return ", ".join(parts)

    def _refuse_repeats(self, entries: Entries, first: NDArray[np.int64]) -> None:
        def report(entry: int) -> None:
            earlier = f", in row {row}" if (row := entries.rows[first[entry]]) else ""
            message = f"{self._named([key[entry] for key in entries.keys])} already has a value{earlier}"
            hint = "delete one of the two, or if another column tells them apart declare it as an axis"
            if not self.axes:
                message = f"`{self.value.name}` is a single value, and already has one{earlier}"
                hint = f"keep one row, or declare an axis, as in `{self.value.name}[year]`"
            self.faults.add(
                DataCode.DUPLICATE_KEY, message, hint, int(entries.rows[entry]), entries.cell(entry)[0]
            )

        self.faults.add_each(first != np.arange(len(first)), report)

    def _refuse_gaps(
        self, entries: Entries, labels: Sequence[Floats], source: NDArray[np.int64], present: Flags
    ) -> None:
        ordered = [n for n, key in enumerate(self.keys) if key.unit.kind not in (Kind.CATEGORY, Kind.FLAG)]
        if entries.excused is not None:
            present = present | ((source >= 0) & entries.excused[source])
        holes = (source >= 0) & ~present
        if ordered:
            # Runs follow the key that changes most often. Across them, only a whole missing run is a gap.
            run = max(
                ordered,
                key=lambda n: (
                    self.axes[n].name != SCENARIO.name,
                    np.count_nonzero(np.diff(entries.keys[n])),
                ),
            )
            holes = _inside(present, run)
            for n in ordered:
                others = tuple(other for other in ordered if other != n)
                holes |= _inside(present.any(axis=others, keepdims=True), n)
                if self.keys[n].unit.kind is not Kind.DATE:
                    self._refuse_skipped_keys(entries, n, labels[n])

        def report(cell: int) -> None:
            at = np.unravel_index(cell, present.shape)
            key = [along[index] for along, index in zip(labels, at, strict=True)]
            message = f"there is no value for {self._named(key)}"
            hint = "fill in the gap" + (f", {_SKIP} it" if self.file else "")
            if (entry := int(source[at])) < 0:
                return self.faults.add(DataCode.GAP, message, hint)
            heading, text = entries.cell(entry)
            message += f": the cell holds {quoted(text)}" if text else ": the cell is blank"
            return self.faults.add(DataCode.GAP, message, hint, int(entries.rows[entry]), heading)

        self.faults.add_each(holes.ravel(), report)

    def _refuse_skipped_keys(self, entries: Entries, n: int, labels: Floats) -> None:
        key = self.keys[n]
        counts = labels / float(key.unit_scale)
        if np.abs(counts).max() > 1e12 or not np.allclose(counts, np.rint(counts), rtol=0, atol=1e-9):
            return
        jumps = np.diff(np.rint(counts)) > 1
        count = int(jumps.sum())
        # Keys that widen towards the end (1, 2, 3, 5, 10) or mostly leap (0, 1, 5, 10) are meant so.
        if 2 * count > len(jumps) or (count > 1 and jumps[-count:].all()):
            return

        def report(index: int) -> None:
            low, high = (spelled(label, key.unit) for label in labels[index : index + 2])
            message = f"`{self.axes[n].name}` runs in steps of one, but goes from {low} to {high}"
            hint = "add what is missing" + (f", {_SKIP} it" if self.file else "")
            row = entries.rows[np.argmax(entries.keys[n] == labels[index + 1])]
            self.faults.add(DataCode.GAP, message, hint, int(row))

        self.faults.add_each(jumps, report)


def _any_but(flags: Flags, axis: int) -> Flags:
    return np.asarray(flags.any(axis=tuple(n for n in range(flags.ndim) if n != axis)))


def _inside(present: Flags | np.bool_, axis: int) -> Flags:
    """The absent cells that have a present one on both sides along `axis`."""
    before = np.logical_or.accumulate(present, axis)
    after = np.flip(np.logical_or.accumulate(np.flip(present, axis), axis), axis)
    return np.asarray(before & after & ~present)
