"""Runs a schedule with numpy: recurrences step by step, and everything else at once."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from attrs import field, frozen, validators

from ....progress import counted
from ...array_program.schedule import Batch, Scan, Schedule, Steps
from ...array_program.terms import Dim, Slot, Term
from .costs import refuse_if_too_large
from .kernels import Array, Stored, Window, aligner, kernel
from .scans import is_simple, step_through

Values = dict[Any, Any]  # By term; an unfinished slot's values are under the slot.
OpenWindows = dict[Dim, Window]
_COUNT = validators.optional(validators.ge(1))


@frozen
class Options:
    engine: str = "auto"
    threads: int | None = field(default=None, validator=_COUNT)
    cluster: str | None = None
    report: Callable[[str], None] | None = None  # Is told what ran where, and why.
    block_size: int | None = None  # Members or scenarios in a block, in place of what suits the memory.


class Halted(Exception):
    """Another thread was interrupted, or failed."""


class Halt:
    """Tells threads to give up. It is one byte, so that machine code can watch it too."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)

    def check(self) -> None:
        if self.flag[0]:
            raise Halted


class Interpreter:
    """A pass over members or scenarios is handed to `passes`."""

    def __init__(
        self,
        passes: Callable[[Batch, Values, OpenWindows], list[Array]] | None = None,
        halt: Halt | None = None,
    ) -> None:
        self._passes, self.halt = passes, halt or Halt()

    def run(self, schedule: Schedule, values: Values, windows: OpenWindows) -> list[Array]:
        for step, spent in zip(schedule.steps, schedule.spent, strict=True):
            if isinstance(step, Batch):
                assert self._passes
                values.update(zip(step.terms, self._passes(step, values, windows), strict=True))
            elif isinstance(step, Scan):
                values[step.term] = self._scan(step, values, windows)
            elif step.op == "extent":
                values[step] = windows[step.data] = between(*(values[end] for end in step.args))
                refuse_if_too_large(schedule, windows)
            else:
                values[step] = (step.kernel or kernel(step))(values, windows)
            for term in spent:
                del values[term]
        return [values[target] for target in schedule.targets]

    def _scan(self, scan: Scan, values: Values, windows: Any) -> dict[Slot, Stored]:
        stores = {
            slot: Stored(
                np.full([len(windows[dim]) for dim in slot.own + slot.free], np.nan),
                tuple(windows[dim].start for dim in slot.own),
            )
            for slot in scan.term.data.slots()
        }
        if is_simple(scan):
            step_through(scan, values, stores, self.halt.check)
            return stores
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
        for label in counted("steps", whole if steps.forward else whole[::-1]):
            self.halt.check()
            inner[steps.dim] = range(label, label + 1)
            values = given | cut(given, varying, windows, {steps.dim: inner[steps.dim]})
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


def between(first: float, last: float) -> range:
    return range(int(first), max(int(last) + 1, int(first))) if math.isfinite(first + last) else range(0)


def cut(values: Values, terms: Iterable[Term], outer: Any, narrowed: Any) -> Values:
    """The terms' values within narrower windows."""

    def part(array: Array, dims: tuple[Dim, ...], skipped: int) -> Array:
        for axis, dim in enumerate(dims, skipped):
            if dim in narrowed and array.shape[axis] != 1:
                start = max(narrowed[dim].start - outer[dim].start, 0)
                array = array[(slice(None),) * axis + (slice(start, start + len(narrowed[dim])),)]
        return array

    found = {}
    for term in terms:
        value = values[term]
        if isinstance(value, Stored):
            value = Stored(part(value.cells, term.dims, len(value.origins)), value.origins)
        elif term.op not in ("extent", "scan"):
            value = part(value, term.dims, 0)
        found[term] = value
    return found
