"""Feeds shares of a pass to a loop program, on whichever machine runs it."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...array_program.totals import Total
from ..arrays import costs
from ..arrays.blocks import Pass, Subtotal
from ..arrays.interpreter import Halt, Interpreter
from ..arrays.kernels import Array, aligner, kernel
from .routine import Memory, Routine

_LINE = 8  # Numbers in a cache line.


class Machine(Protocol):
    program: Routine

    def width(self, lanes: int) -> int:
        """The lanes in a group, for a share of so many."""

    def run(self, arrays: Sequence[Array], sizes: Array, groups: int, width: int, halt: Halt) -> None:
        """`arrays` and `sizes` are in the order of the program's."""


def room(memory: Memory, run: Pass) -> int:
    """Cells for each lane."""
    return costs.cells(memory.dims, lambda dim: max(run.length(dim), 1))


def held(program: Routine, run: Pass, *, moving: bool) -> int:
    """Cells for each lane of a share if `moving`, and otherwise for each lane of a group."""
    return sum(room(memory, run) for memory in program.memories if memory.wide and memory.moves == moving)


class Feeder:
    def __init__(self, machine: Machine, run: Pass) -> None:
        self._machine, self._program, self._run = machine, machine.program, run
        self._inputs = {memory: memory.fetch(run) for memory in self._program.memories if memory.fetch}
        self._sizes = np.array([value.data(run) for value in self._program.sizes], np.int64)

    def __call__(self, share: range, interpreter: Interpreter) -> list[Subtotal]:
        width = self._machine.width(len(share))
        groups = -(-len(share) // width)
        order = self._run.sorted(share, interpreter) if groups > 1 else share
        # Spare lanes repeat the last, so they cost no steps.
        places = np.minimum(np.arange(groups * width), len(share) - 1)
        places = places if isinstance(order, range) else (order - share.start)[places]
        arrays = {memory: self._array(memory, share, places, width) for memory in self._program.memories}
        self._machine.run(list(arrays.values()), self._sizes, groups, width, interpreter.halt)
        interpreter.halt.check()
        parts: list[Subtotal] = []
        for term, memories in zip(self._run.batch.terms, self._program.outputs, strict=True):
            dims = memories[0].dims
            shape = [self._run.length(dim) for dim in dims]
            align = aligner((*dims, self._run.batch.dim), (*term.dims, self._run.batch.dim))
            if term.op == "collect":
                cells = arrays[memories[0]].reshape(groups, -1, width)[:, : math.prod(shape)].swapaxes(0, 1)
                lanes = align(cells.reshape(*shape, groups * width)[..., : len(share)])
                parts.append(listed := np.empty(lanes.shape))
                listed[..., places[: len(share)]] = lanes
            else:
                total = Total(term.data[0])
                for memory in memories:
                    total.add(align(arrays[memory][: math.prod(shape) * width].reshape(*shape, width)))
                parts.append(total)
        return parts

    def _array(self, memory: Memory, share: range, places: Array, width: int) -> Array:
        if memory in self._inputs:
            return self._inputs[memory]
        cells = _aligned(room(memory, self._run) * (len(places) if memory.moves else width))
        if memory.role == "lanes" and memory.term:
            # A copy in order brings the column into the cache faster than the scattered reads would.
            np.array(kernel(memory.term)({}, {self._run.batch.dim: share})).take(
                places, out=cells, mode="clip"
            )
        elif memory.role == "lanes":
            cells[: len(share)] = 1
        elif memory.start:
            cells[:] = memory.start
        return cells


def _aligned(count: int) -> Array:
    cells = np.zeros(count + _LINE)
    skipped = -cells.ctypes.data // 8 % _LINE
    return cells[skipped : skipped + count]
