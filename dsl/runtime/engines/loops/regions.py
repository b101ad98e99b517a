"""Builds a loop program. An operation lands in the outermost loop that has its operands."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partialmethod
from typing import Any, get_args

from attrs import define, field

from ....graph.errors import step_slip
from ...array_program.primitives import TRUTHS
from ...array_program.terms import Dim, Slot, Term
from ...array_program.totals import Combination
from ..arrays.blocks import Pass
from .routine import Across, Indexing, Instruction, Memory, Opcode, Repeat, Statement, ValueKind

_KINDS: dict[str, ValueKind] = {
    **dict.fromkeys((*TRUTHS, "before", "any"), "truth"),
    **dict.fromkeys(get_args(Indexing), "index"),
}
_ACROSS = get_args(Across)
_COMBINING: dict[Combination, Opcode] = {
    "sum": "add",
    "product": "multiply",
    "min": "minimum",
    "max": "maximum",
}


@define(eq=False, repr=False)
class Region:
    """A loop's body. It joins its parent when it is closed, so what is hoisted meanwhile comes first."""

    parent: Region | None = None
    loop: Repeat | None = None
    body: list[Statement] = field(factory=list)
    depth: int = 0
    made: dict[Hashable, Any] = field(factory=dict)
    running: set[Term | Slot] = field(factory=set)  # The recurrences that it steps through, and their slots.
    preludes: dict[tuple[Dim, ...], list[Region]] = field(factory=dict)  # Loops that run just before it.

    def outwards(self) -> Iterator[Region]:
        region: Region | None = self
        while region:
            yield region
            region = region.parent

    def binding(self, dim: Dim) -> Region:
        return next(region for region in self.outwards() if region.loop and region.loop.dim is dim)

    def position(self, dim: Dim) -> Instruction:
        loop = self.binding(dim).loop
        assert loop
        return loop.counter

    def open(self, dim: Dim, first: Instruction, stop: Instruction, *, forward: bool = True) -> Region:
        inner = Region(self, depth=self.depth + 1)
        inner.loop = Repeat(
            dim, Instruction("counter", kind="index", region=inner), first, stop, forward, inner.body
        )
        return inner

    def close(self) -> None:
        assert self.parent and self.loop
        for prelude in self.preludes.values():
            close(prelude)
        self.parent.body.append(self.loop)

    def add(self, op: Opcode, *args: Instruction, **facts: Any) -> Instruction:
        """An operation that must stay where it is put."""
        self.body.append(value := Instruction(op, args, region=self, **facts))
        return value

    def variable(self, start: Instruction) -> Instruction:
        variable = self.add("variable", wide=True)
        self.set(variable, start)
        return variable

    def get(self, variable: Instruction) -> Instruction:
        return self.add("get", variable, wide=True)

    def set(self, variable: Instruction, value: Instruction) -> None:
        self.add("set", variable, value, wide=True)

    def load(self, memory: Memory, at: Instruction) -> Instruction:
        return self.add("load", at, data=memory, wide=memory.wide, kind=memory.kind)

    def save(self, memory: Memory, at: Instruction, value: Instruction) -> None:
        self.add("save", at, value, data=memory, wide=True)


def close(nest: list[Region]) -> None:
    for region in reversed(nest):
        region.close()


@define
class Overloaded:
    """A value with Python's operators, for arithmetic that is shared with the other engines."""

    builder: LoopBuilder
    value: Instruction

    def _with(self, name: Opcode, other: Overloaded | float) -> Overloaded:
        operand = other.value if isinstance(other, Overloaded) else self.builder.const(other)
        return Overloaded(self.builder, self.builder.op(name, self.value, operand))

    __add__ = partialmethod(_with, "add")
    __sub__ = partialmethod(_with, "subtract")
    __mul__ = partialmethod(_with, "multiply")
    __truediv__ = partialmethod(_with, "divide")


class LoopBuilder:
    def __init__(self) -> None:
        self.root = Region()
        self.zero, self.one, self.fault = self.const(0), self.const(1), self.const(math.nan)

    def const(self, data: float) -> Instruction:
        """An `int` is an index."""
        kind: ValueKind = (
            "truth" if isinstance(data, bool) else "index" if isinstance(data, int) else "number"
        )
        if (key := (kind, repr(data))) not in self.root.made:
            self.root.made[key] = self.root.add("const", data=data, kind=kind, sound=data == data)
        value: Instruction = self.root.made[key]
        return value

    def op(self, name: Opcode, *args: Instruction, data: Any = None, sound: bool = False) -> Instruction:
        """An operation that depends on its operands alone."""
        if name in ("plus", "minus", "times") and args[1] is (self.one if name == "times" else self.zero):
            return args[0]
        if name in ("plus", "times") and args[0] is self.zero:
            return args[1] if name == "plus" else self.zero
        if name == "and" and args[0] is self.const(True):
            return args[1]
        if name == "select" and args[0].op == "const":
            return args[1] if args[0].data else args[2]
        if name in _ACROSS and not args[0].wide:
            return args[0]
        region: Region = max((arg.region for arg in args), key=lambda each: each.depth)
        if (key := (name, args, data)) not in region.made:
            kind = (
                args[1].kind
                if name == "select"
                else data.kind
                if name == "load"
                else _KINDS.get(name, "number")
            )
            wide = name not in _ACROSS and any(arg.wide for arg in args)
            region.made[key] = region.add(name, *args, data=data, kind=kind, wide=wide, sound=sound)
        value: Instruction = region.made[key]
        return value

    def size(self, key: Hashable, find: Callable[[Pass], int]) -> Instruction:
        """A whole number that may differ each time that the program is run."""
        if ("size", key) not in self.root.made:
            self.root.made["size", key] = self.root.add("size", data=find, kind="index")
        value: Instruction = self.root.made["size", key]
        return value

    def length(self, dim: Dim) -> Instruction:
        return self.size(("length", dim), lambda run: run.length(dim))

    def room(self, dim: Dim) -> Instruction:
        """What a dimension takes in memory, which is never nothing."""
        return self.op("larger", self.length(dim), self.one)

    def start(self, dim: Dim) -> Instruction:
        """The label at position 0."""
        return self.size(("start", dim), lambda run: getattr(run.windows[dim], "start", 0))

    def offset(self, dims: Iterable[Dim], region: Region) -> Instruction:
        at = self.zero
        for dim in dims:
            at = self.op("plus", self.op("times", at, self.room(dim)), region.position(dim))
        return at

    def slip(
        self, kind: Combination, before: Instruction, value: Instruction, after: Instruction
    ) -> Instruction:
        found: Instruction = step_slip(
            kind, *[Overloaded(self, each) for each in (before, value, after)]
        ).value
        return found

    def combined(self, kind: Combination, total: Instruction, value: Instruction) -> Instruction:
        """One more value in a reduction."""
        if kind in ("least", "most"):
            better = self.op("less", *((value, total) if kind == "least" else (total, value)))
            return self.op("select", better, value, total)
        return self.op(_COMBINING[kind], total, value)
