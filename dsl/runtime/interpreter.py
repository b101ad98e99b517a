"""Runs a schedule with numpy: members in sorted blocks, recurrences step by step, everything else at once."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from attrs import frozen

from ..diagnostics import Diagnostic, RunError
from .arrays import Array, Kernel, Stored, Window, aligner, kernel, lanes_last
from .codes import Run
from .schedule import Batch, Scan, Schedule, Steps
from .terms import Dim, Slot, Term
from .totals import Total

Values = dict[Any, Any]  # By term; an unfinished slot's values are under the slot.
Windows = dict[Dim, Window]
Progress = Callable[[str, int, int], None]  # What is counted, how many are done, and of how many.

BLOCK_CELLS = 1 << 20  # The largest array of a block, unless one member needs more.
MOST_CELLS = 1 << 28
_MOST_LANES = 1 << 15
_SORTED_TOGETHER = 1 << 18
_INNER_LANES = 256  # What a block leaves room for, for a blocked dimension inside it.


@frozen
class Options:
    engine: str = "auto"
    threads: int | None = None
    cluster: str | None = None
    report: Callable[[str], None] | None = None  # Is told what ran where, and why.
    block_size: int | None = None  # Members or scenarios in a block, in place of what suits the memory.
    progress: Progress | None = None


class Interpreter:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._kernels: dict[Term, Kernel] = {}

    def run(
        self, schedule: Schedule, values: Values, windows: Windows, *, outermost: bool = False
    ) -> list[Array]:
        for step, spent in zip(schedule.steps, schedule.spent, strict=True):
            if isinstance(step, Batch):
                values.update(zip(step.terms, self._batch(step, values, windows, outermost), strict=True))
            elif isinstance(step, Scan):
                values[step.term] = self._scan(step, values, windows)
            elif step.op == "extent":
                values[step] = windows[step.data] = _between(*(values[end] for end in step.args))
                _refuse_if_too_large(schedule, windows)
            else:
                if step not in self._kernels:
                    self._kernels[step] = kernel(step)
                values[step] = self._kernels[step](values, windows)
            for term in spent:
                del values[term]
        return [values[target] for target in schedule.targets]

    # Blocks

    def _batch(self, batch: Batch, values: Values, windows: Windows, outermost: bool) -> list[Array]:
        whole = values[batch.dim.extent]
        totals = [Total(term.data[0]) if term.op == "reduce" else _Gathered(whole) for term in batch.terms]
        done = 0
        for block in self._blocks(batch, values, windows):
            inner = {**windows, batch.dim: block}
            narrowed = self._narrowed(batch, values, inner)
            given = _cut(values, batch.body.captured, windows, narrowed)
            results = self.run(batch.body, given, inner | narrowed)
            for term, total, result in zip(batch.terms, totals, results, strict=True):
                lanes = lanes_last(result, term.args[0].dims, batch.dim, len(block))
                total.add(lanes) if isinstance(total, Total) else total.put(block, lanes)
            done += len(block)
            if outermost and self._options.progress:
                self._options.progress(f"{batch.dim.kind}s", done, len(whole))
        return [_with_axes(total.result(), term) for term, total in zip(batch.terms, totals, strict=True)]

    def _blocks(self, batch: Batch, values: Values, windows: Windows) -> Iterator[Window]:
        whole: range = values[batch.dim.extent]
        size = self._block_size(batch.body, batch.dim, windows)
        if batch.dim.kind != "member":
            yield from (whole[start : start + size] for start in range(0, len(whole), size))
            return
        for start in range(0, len(whole), _SORTED_TOGETHER):
            members = np.arange(start, min(start + _SORTED_TOGETHER, len(whole)))
            if batch.narrowed and len(members) > size:
                step = self._block_size(batch.ends, batch.dim, windows)
                pieces = [members[at : at + step] for at in range(0, len(members), step)]
                horizons = np.concatenate(
                    [self._horizons(batch, values, {**windows, batch.dim: p}) for p in pieces]
                )
                members = members[np.argsort(-horizons, kind="stable")]
            yield from (members[at : at + size] for at in range(0, len(members), size))

    def _block_size(self, schedule: Schedule, dim: Dim, windows: Windows) -> int:
        def lanes(other: Dim) -> int:
            is_inner = other.is_blocked and len(windows[other]) == _full_length(other, windows)
            return min(len(windows[other]), _INNER_LANES) if is_inner else len(windows[other])

        cells = [math.prod(lanes(other) for other in shape if other is not dim) for shape in schedule.shapes]
        return self._options.block_size or min(max(BLOCK_CELLS // max([1, *cells]), 1), _MOST_LANES)

    def _ends(self, batch: Batch, values: Values, windows: Windows) -> list[tuple[Array, Array]]:
        ends = self.run(batch.ends, {term: values[term] for term in batch.ends.captured}, windows)
        return list(zip(ends[::2], ends[1::2], strict=True))

    def _horizons(self, batch: Batch, values: Values, windows: Windows) -> Array:
        start = np.zeros(len(windows[batch.dim]))
        return sum((last - first for first, last in self._ends(batch, values, windows)), start)

    def _narrowed(self, batch: Batch, values: Values, windows: Windows) -> Windows:
        ends = self._ends(batch, values, windows)
        found = [_between(np.fmin.reduce(first, None), np.fmax.reduce(last, None)) for first, last in ends]
        return dict(zip(batch.narrowed, found, strict=True))

    # Recurrences

    def _scan(self, scan: Scan, values: Values, windows: Any) -> dict[Slot, Stored]:
        stores = {
            slot: Stored(
                np.full([len(windows[dim]) for dim in slot.own + slot.free], np.nan),
                tuple(windows[dim].start for dim in slot.own),
            )
            for slot in scan.term.data.slots()
        }
        unfinished = {slot: values[slot] for slot in scan.term.within}
        given = {term: values[term] for term in scan.captured} | unfinished | stores
        self._steps(scan.steps, given, scan.captured, windows)
        return stores

    def _steps(self, steps: Steps, given: Values, captured: list[Term], windows: Any) -> None:
        whole: range = windows[steps.dim]
        varying = [term for term in captured if steps.dim in term.dims]
        views = {
            part[0]: aligner(part[0].body.dims, part[0].own + part[0].free)
            for part in steps.parts
            if not isinstance(part, Steps)
        }
        inner = dict(windows)
        for label in whole if steps.forward else reversed(whole):
            inner[steps.dim] = range(label, label + 1)
            values = given | _cut(given, varying, windows, {steps.dim: inner[steps.dim]})
            for part in steps.parts:
                if isinstance(part, Steps):
                    self._steps(part, values, captured, inner)
                    continue
                slot, schedule = part
                (result,) = self.run(schedule, values, inner)
                stored = given[slot]
                place = [
                    slice(inner[d].start - at, inner[d].stop - at)
                    for d, at in zip(slot.own, stored.origins, strict=True)
                ]
                stored.cells[tuple(place)] = views[slot](result)


class _Gathered:
    """Every block's values, side by side along a last axis."""

    def __init__(self, whole: range) -> None:
        self._whole, self._cells = whole, np.empty(0)

    def put(self, block: Window, lanes: Array) -> None:
        shape = np.broadcast_shapes(
            (*lanes.shape[:-1], len(self._whole)), self._cells.shape if self._cells.size else ()
        )
        if math.prod(shape) > MOST_CELLS:
            raise _too_large(math.prod(shape))
        if shape != self._cells.shape:
            self._cells = np.broadcast_to(self._cells, shape).copy() if self._cells.size else np.empty(shape)
        self._cells[..., np.asarray(block) - self._whole.start] = lanes

    def result(self) -> Array:
        return self._cells


def _full_length(dim: Dim, windows: Windows) -> int:
    return (
        int(dim.last.data - dim.first.data) + 1
        if dim.first.op == dim.last.op == "const"
        else len(windows[dim])
    )


def _between(first: float, last: float) -> range:
    return range(int(first), max(int(last) + 1, int(first))) if math.isfinite(first + last) else range(0)


def _with_axes(array: Array, term: Term) -> Array:
    return array if array.ndim >= len(term.dims) else array.reshape((1,) * len(term.dims))


def _cut(values: Values, terms: Iterable[Term], outer: Any, narrowed: Any) -> Values:
    """The terms' values within narrower windows."""

    def cut(array: Array, dims: tuple[Dim, ...], skipped: int) -> Array:
        for axis, dim in enumerate(dims, skipped):
            if dim in narrowed and array.shape[axis] != 1:
                start = max(narrowed[dim].start - outer[dim].start, 0)
                array = array[(slice(None),) * axis + (slice(start, start + len(narrowed[dim])),)]
        return array

    found = {}
    for term in terms:
        value = values[term]
        if isinstance(value, Stored):
            value = Stored(cut(value.cells, term.dims, len(value.origins)), value.origins)
        elif term.op not in ("extent", "scan"):
            value = cut(value, term.dims, 0)
        found[term] = value
    return found


def _refuse_if_too_large(schedule: Schedule, windows: Windows) -> None:
    for shape in schedule.shapes:
        cells = math.prod(len(windows[dim]) for dim in shape if dim in windows and not dim.is_blocked)
        if cells > MOST_CELLS:
            raise _too_large(cells)


def _too_large(cells: int) -> RunError:
    message = f"one value would have {cells:,} cells, and the limit is {MOST_CELLS:,}"
    return RunError(Diagnostic(Run.TOO_LARGE, message, hint="shorten a range, or total along an axis sooner"))
