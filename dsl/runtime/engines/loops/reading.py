"""Checked reads of what a loop program is given, and of what it has stored."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from ...array_program.late import Late
from ...array_program.terms import Dim, Term
from ..arrays.blocks import Pass
from ..arrays.kernels import Array, Stored, aligner
from .regions import LoopBuilder, Region
from .routine import Instruction, Memory, flat


@frozen(eq=False)
class Side:
    """One of a store's own dimensions. The positions from `first` up to `stop` are filled."""

    origin: Instruction  # The label at position 0.
    first: Instruction
    stop: Instruction
    room: Instruction
    dim: Dim | None = None  # Every loop along this dimension stays within what is filled.


@frozen(eq=False)
class Allocation:
    """A store's cells for the current labels of its other dimensions, which select block number `block`."""

    memory: Memory
    block: Instruction
    sides: Sequence[Side]


Index = Instruction | tuple[Dim, int]  # A label, or a distance from a loop's label.


class Reader:
    def __init__(self, builder: LoopBuilder, run: Pass) -> None:
        self._b, self._run = builder, run
        self._inputs: dict[object, Memory] = {}

    def given(self, term: Term, region: Region) -> Instruction:
        """A term that was worked out before the pass."""
        if term.op == "const":
            return self._b.const(term.data if isinstance(term.data, bool) else float(term.data))
        memory = self._input(term, region)
        return self._b.op("load", self._b.offset(memory.dims, region), data=memory, sound=term.sound)

    def given_store(self, term: Term, region: Region) -> Allocation:
        """A store, or sorted values, from before the pass."""
        b, memory = self._b, self._input(term, region)

        def side(axis: int) -> Side:
            origin = b.size((term, axis, "origin"), lambda run: _stored(term, run).origins[axis])
            length = b.size((term, axis, "length"), lambda run: _stored(term, run).cells.shape[axis])
            return Side(origin, b.zero, length, b.op("larger", length, b.one))

        sides = [side(axis) for axis in range(len(_stored(term, self._run).origins))]
        return Allocation(memory, b.offset(memory.dims, region), sides)

    def _input(self, term: Term, region: Region) -> Memory:
        dims = tuple(sorted(term.dims, key=lambda dim: region.binding(dim).depth))
        if (term, dims) not in self._inputs:
            memory = Memory("input", dims, kind="truth" if term.is_truth else "number")
            memory.fetch = lambda run: flat(_laid_out(term, dims, run), memory.kind)
            if len(dims) == 1 and not _stored(term, self._run).origins:
                cells = memory.fetch(self._run)
                memory.slow = 3 * int(np.count_nonzero(cells[1:] != cells[:-1])) < len(cells) - 1
            self._inputs[term, dims] = memory
        return self._inputs[term, dims]

    def table(self, cells: Array | Late) -> Memory:
        late = cells if isinstance(cells, Late) else Late(cells)
        return self._inputs.setdefault(id(cells), Memory("input", fetch=lambda _: flat(late.value)))

    def take(self, term: Term, place: Instruction) -> Instruction:
        b, table, count = self._b, self.table(term.data), len(term.data.value)
        if place.wide:
            cell = b.op("gather", b.zero, place, b.const(count), data=table)
        else:
            at = b.op("smaller", b.op("larger", b.op("index", place), b.zero), b.const(count - 1))
            cell = b.op("load", at, data=table)
        cell.sound = term.sound
        return cell if term.args[0].sound else b.op("select", b.op("isnan", place), b.fault, cell)

    def read(self, kept: Allocation, indices: Sequence[Index], region: Region) -> Instruction:
        """The cell at these labels, or a fault if there is none."""
        b = self._b
        at, held, stride, places = b.zero, b.const(True), b.one, []
        for side, index in zip(reversed(kept.sides), reversed(indices), strict=True):
            if isinstance(index, Instruction) and index.wide:
                place = b.op("subtract", index, b.op("number", side.origin))
                after = b.op("less_equal", b.op("number", side.first), place)
                held = b.op("and", held, b.op("and", after, b.op("less", place, b.op("number", side.stop))))
                places.append(place if stride is b.one else b.op("multiply", place, b.op("number", stride)))
            else:
                position, inside = self._position(side, index, region)
                held = held if inside is None else b.op("and", held, inside)
                at = b.op("plus", at, b.op("times", position, stride))
            stride = side.room if stride is b.one else b.op("times", stride, side.room)
        start = b.op("plus", b.op("times", kept.block, stride), at)
        if places:
            for place in places[1:]:
                places[0] = b.op("add", places[0], place)
            cell = region.add(
                "gather", start, places[0], b.op("minus", stride, at), data=kept.memory, wide=True
            )
        else:
            cell = region.load(kept.memory, start)
        return b.op("select", held, cell, b.fault)

    def _position(self, side: Side, index: Index, region: Region) -> tuple[Instruction, Instruction | None]:
        b = self._b
        if isinstance(index, Instruction):
            position = b.op("minus", b.op("index", index), side.origin)
        elif index == (side.dim, 0):
            return region.position(index[0]), None
        else:
            moved = b.op("plus", b.op("minus", b.start(index[0]), side.origin), b.const(index[1]))
            position = b.op("plus", region.position(index[0]), moved)
        inside = b.op(
            "and", b.op("not", b.op("before", position, side.first)), b.op("before", position, side.stop)
        )
        return b.op("select", inside, position, b.zero), inside


def _stored(term: Term, run: Pass) -> Stored:
    value = run.values[term]
    if isinstance(value, Stored):
        return value
    return Stored(np.moveaxis(value, -1, 0), (0,)) if term.op == "sort" else Stored(np.asarray(value), ())


def _laid_out(term: Term, dims: tuple[Dim, ...], run: Pass) -> Array:
    """In the order of the loops, with a store's own dimensions last."""
    stored = _stored(term, run)
    own = range(len(stored.origins))
    sides: list[Dim] = list(own)  # type: ignore[arg-type]
    shape = [*map(run.length, dims), *stored.cells.shape[: len(own)]]
    if not math.prod(shape):
        return np.zeros([max(length, 1) for length in shape])
    return np.broadcast_to(aligner((*sides, *term.dims), (*dims, *sides))(stored.cells), shape)
