"""A pass in blocks of whole arrays. Members are sorted, so that a block stops at its own last step."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import frozen

from ...array_program.schedule import Batch, Scan, Schedule
from ...array_program.terms import Dim
from ...array_program.totals import Total
from . import costs
from .interpreter import Interpreter, OpenWindows, Values, between, cut
from .kernels import Array, Window, lanes_last

# What a share gives for one term: a total so far, or its own lanes along a last axis.
Subtotal = Total | Array

BLOCK_CELLS = 1 << 20  # The largest array of a block, as a rule.
HELD_CELLS = 1 << 24  # All that a block holds at once.
_MOST_LANES = 1 << 15
_LANES_FOR_STEPS = 640  # With fewer, a recurrence spends its time in Python.
_SORTED_TOGETHER = 1 << 18


@frozen
class Work:
    """How a pass is cut into shares, which do not depend on the number of threads or workers."""

    share: int
    run: Callable[[range, Interpreter], list[Subtotal]]
    held: int  # Bytes that one share holds while it runs.
    threaded: bool = True


@frozen(eq=False)
class Pass:
    batch: Batch
    values: Values
    windows: OpenWindows

    @property
    def whole(self) -> range:
        labels: range = self.values[self.batch.dim.extent]
        return labels

    @cached_property
    def _ends_at_once(self) -> int:
        return self._block_size(self.batch.ends, _MOST_LANES)[0]

    def length(self, dim: Dim) -> int:
        return len(self.windows[dim])

    def sorted(self, share: range, interpreter: Interpreter) -> Window:
        """The longest horizon first."""
        batch = self.batch
        if batch.dim.kind != "member" or not batch.narrowed:
            return share
        size = self._ends_at_once
        horizons = np.zeros(len(share))
        for at in range(0, len(share), size):
            for first, last in self._ends(share[at : at + size], interpreter):
                horizons[at : at + size] += first - last
        # Short whole numbers sort in one sweep.
        return share.start + np.argsort(
            np.fmax(np.fmin(horizons, 0), -32_000).astype(np.int16), kind="stable"
        )

    def in_blocks(self, size: int | None, inner_lanes: int) -> Work:
        """`inner_lanes` is what a block leaves room for, for a pass inside it."""
        fitting, each = self._block_size(self.batch.body, inner_lanes)
        block = size or fitting
        share = max(min(16 * block, _SORTED_TOGETHER), block) if self.batch.dim.kind == "member" else block
        return Work(share, lambda lanes, interpreter: self._run(lanes, block, interpreter), 8 * each * block)

    def _run(self, share: range, size: int, interpreter: Interpreter) -> list[Subtotal]:
        batch = self.batch
        order = self.sorted(share, interpreter) if len(share) > size else share
        parts: list[Subtotal] = [
            Total(term.data[0])
            if term.op == "reduce"
            else np.empty([*map(self.length, term.dims + term.listed[:-1]), len(share)])
            for term in batch.terms
        ]
        for at in range(0, len(share), size):
            interpreter.halt.check()
            block = order[at : at + size]
            ends = self._ends(block, interpreter)
            narrowed = {
                dim: _overlap(
                    self.windows[dim], between(np.fmin.reduce(first, None), np.fmax.reduce(last, None))
                )
                for dim, (first, last) in zip(batch.narrowed, ends, strict=True)
            }
            given = cut(self.values, batch.body.captured, self.windows, narrowed)
            results = interpreter.run(batch.body, given, {**self.windows, batch.dim: block, **narrowed})
            for term, part, result in zip(batch.terms, parts, results, strict=True):
                lanes = lanes_last(np.asarray(result), term.args[0].dims, batch.dim, len(block))
                if isinstance(part, Total):
                    part.add(lanes)
                else:
                    part[..., slice(at, at + size) if isinstance(block, range) else block - share.start] = (
                        lanes
                    )
        return parts

    def _block_size(self, schedule: Schedule, inner_lanes: int) -> tuple[int, int]:
        """The lanes in a block, and the cells that each holds."""
        outer = {dim for term in self.batch.terms for dim in term.dims}

        def length(dim: Dim) -> int:
            if dim is self.batch.dim:
                return 1
            return (
                min(self.length(dim), inner_lanes)
                if dim.is_blocked and dim not in outer
                else self.length(dim)
            )

        largest = max([1, *(costs.cells(shape, length) for shape in schedule.shapes)])
        held = max(costs.peak(schedule, length), 1)
        steps = any(isinstance(step, Scan) for step in schedule.steps)
        wanted = max(BLOCK_CELLS // largest, _LANES_FOR_STEPS if steps else 1)
        return max(min(wanted, HELD_CELLS // held, _MOST_LANES), 1), held

    def _ends(self, block: Window, interpreter: Interpreter) -> list[tuple[Array, Array]]:
        schedule = self.batch.ends
        given = {term: self.values[term] for term in schedule.captured}
        ends = interpreter.run(schedule, given, {**self.windows, self.batch.dim: block})
        return list(zip(ends[::2], ends[1::2], strict=True))


def _overlap(outer: Window, inner: range) -> range:
    assert isinstance(outer, range)
    start = max(outer.start, inner.start)
    return range(start, max(min(outer.stop, inner.stop), start))
