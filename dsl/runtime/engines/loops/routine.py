"""The loop program, which runs once for each group of lanes. It holds no name or text of a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
from attrs import define, field

from ...array_program.primitives import Arithmetic
from ...array_program.terms import Dim, Term
from ..arrays.blocks import Pass
from ..arrays.kernels import Array

ValueKind = Literal["number", "truth", "index"]
Indexing = Literal["plus", "minus", "times", "smaller", "larger", "index"]  # Each gives an index.
Across = Literal["least", "most", "any"]
Access = Literal["load", "save", "gather", "search"]
Pure = Literal[Arithmetic, Indexing, Across, "and", "or", "select", "before", "number"]
Opcode = Literal[Pure, Access, "const", "size", "counter", "variable", "get", "set", "blank"]
FAR = 1 << 40  # An index beyond every array.


@define(eq=False, repr=False)
class Memory:
    """An array, with its last dimension adjacent. A wide one has a cell for each lane at each place.

    input    `fetch` gives it, and it is the same for every lane
    lanes    a column, or the lanes' labels: `term` says which. With no term, 1 for a lane that is in use
    scratch  used afresh by each group
    total    kept from group to group, starting as `start`
    result   one for each group
    """

    role: Literal["input", "lanes", "scratch", "total", "result"]
    dims: tuple[Dim, ...] = ()
    fetch: Callable[[Pass], Array] | None = None
    term: Term | None = None
    start: float = 0.0
    kind: ValueKind = "number"
    slow: bool = False  # An input along one dimension that seldom differs from one label to the next.
    recalled: bool = False  # It may be read before it is written, so it must start as faults.

    @property
    def wide(self) -> bool:
        return self.role != "input"

    @property
    def moves(self) -> bool:
        return self.role in ("lanes", "result")


@define(eq=False, repr=False)
class Instruction:
    """One operation, and its result. `op` is as for a term, or one of:

    const, size           `data`; what `data` gives for the pass
    counter               a loop's position
    plus, minus, times    on indices, as are `smaller`, `larger` and `before`, which compares two
    index, number         a number as an index within `FAR`, with a fault at -`FAR`; an index as a number
    least, most, any      across the lanes, passing over faults
    variable, get, set    a place that outlasts a step; its value now; a new value for it
    load, save, blank     at an index of the memory in `data`. A blank is saved only if it may be recalled
    gather                at an index plus each lane's own place, which is held below a length
    search                how many of the edges in an input, whose count is known, each lane has reached
    """

    op: Opcode
    args: tuple[Instruction, ...] = ()
    data: Any = None
    kind: ValueKind = "number"
    wide: bool = False
    sound: bool = False  # It is never a fault.
    region: Any = None  # Where it was made.


@define(eq=False, repr=False)
class Repeat:
    """For each position from `first` up to but not including `stop`, or the same in reverse."""

    dim: Dim
    counter: Instruction
    first: Instruction
    stop: Instruction
    forward: bool
    body: list[Statement] = field(factory=list)


@define(eq=False, repr=False)
class When:
    """Where the condition fails, the values in `kept` stay as they last were."""

    condition: Instruction
    body: list[Statement]
    kept: list[Instruction]


Statement = Instruction | Repeat | When


@define(eq=False)
class Routine:
    body: list[Statement]
    outputs: list[list[Memory]]  # For each term of the batch: its result, or the parts of its total.
    memories: list[Memory] = field(init=False)
    sizes: list[Instruction] = field(init=False)

    def __attrs_post_init__(self) -> None:
        found = [each for each in statements(self.body) if isinstance(each, Instruction)]
        used = [value.data for value in found if isinstance(value.data, Memory)]
        self.memories = list(dict.fromkeys([*used, *(memory for each in self.outputs for memory in each)]))
        self.sizes = [value for value in found if value.op == "size"]


def statements(body: list[Statement]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        if not isinstance(statement, Instruction):
            yield from statements(statement.body)


def operands(statement: Statement) -> tuple[Instruction, ...]:
    if isinstance(statement, Instruction):
        return statement.args
    return (statement.first, statement.stop) if isinstance(statement, Repeat) else (statement.condition,)


def flat(array: Array, kind: ValueKind = "number") -> Array:
    """Never empty, so that a read which is then discarded has somewhere to go."""
    cells = np.ascontiguousarray(array, np.bool_ if kind == "truth" else np.float64).reshape(-1)
    return cells if cells.size else np.zeros(1, cells.dtype)
