"""Builds a loop program. An operation lands in the outermost loop that has its operands."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partialmethod
from typing import Any

from attrs import define, field

from ...graph.errors import step_slip
from ..blocks import Pass
from ..terms import TRUTHS, Dim, Slot, Term
from .program import Kind, Memory, Repeat, Statement, Value

_KINDS: dict[str, Kind] = {
    **dict.fromkeys((*TRUTHS, "before", "any"), "truth"),
    **dict.fromkeys(("plus", "minus", "times", "smaller", "larger", "index"), "index"),
}
_ACROSS = ("least", "most", "any")


@define(eq=False, repr=False)
class Scope:
    """A loop's body. It joins its parent when it is closed, so what is hoisted meanwhile comes first."""

    parent: Scope | None = None
    loop: Repeat | None = None
    body: list[Statement] = field(factory=list)
    depth: int = 0
    made: dict[Hashable, Any] = field(factory=dict)
    running: set[Term | Slot] = field(factory=set)  # The recurrences that it steps through, and their slots.
    preludes: dict[tuple[Dim, ...], list[Scope]] = field(factory=dict)  # Loops that run just before it.

    def outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def binding(self, dim: Dim) -> Scope:
        return next(scope for scope in self.outwards() if scope.loop and scope.loop.dim is dim)

    def position(self, dim: Dim) -> Value:
        loop = self.binding(dim).loop
        assert loop
        return loop.counter

    def open(self, dim: Dim, first: Value, stop: Value, *, forward: bool = True) -> Scope:
        inner = Scope(self, depth=self.depth + 1)
        inner.loop = Repeat(
            dim, Value("counter", kind="index", scope=inner), first, stop, forward, inner.body
        )
        return inner

    def close(self) -> None:
        assert self.parent and self.loop
        for prelude in self.preludes.values():
            close(prelude)
        self.parent.body.append(self.loop)

    def add(self, op: str, *args: Value, **facts: Any) -> Value:
        """An operation that must stay where it is put."""
        self.body.append(value := Value(op, args, scope=self, **facts))
        return value

    def variable(self, start: Value) -> Value:
        variable = self.add("variable", wide=True)
        self.set(variable, start)
        return variable

    def get(self, variable: Value) -> Value:
        return self.add("get", variable, wide=True)

    def set(self, variable: Value, value: Value) -> None:
        self.add("set", variable, value, wide=True)

    def load(self, memory: Memory, at: Value) -> Value:
        return self.add("load", at, data=memory, wide=memory.wide, kind=memory.kind)

    def save(self, memory: Memory, at: Value, value: Value) -> None:
        self.add("save", at, value, data=memory, wide=True)


def close(nest: list[Scope]) -> None:
    for scope in reversed(nest):
        scope.close()


@define
class Number:
    """A value with Python's operators, for arithmetic that is shared with the other engines."""

    builder: Builder
    value: Value

    def _with(self, name: str, other: Number | float) -> Number:
        operand = other.value if isinstance(other, Number) else self.builder.const(other)
        return Number(self.builder, self.builder.op(name, self.value, operand))

    __add__ = partialmethod(_with, "add")
    __sub__ = partialmethod(_with, "subtract")
    __mul__ = partialmethod(_with, "multiply")
    __truediv__ = partialmethod(_with, "divide")


class Builder:
    def __init__(self) -> None:
        self.root = Scope()
        self.zero, self.one, self.fault = self.const(0), self.const(1), self.const(math.nan)

    def const(self, data: float) -> Value:
        """An `int` is an index."""
        kind: Kind = "truth" if isinstance(data, bool) else "index" if isinstance(data, int) else "number"
        if (key := (kind, repr(data))) not in self.root.made:
            self.root.made[key] = self.root.add("const", data=data, kind=kind, sound=data == data)
        value: Value = self.root.made[key]
        return value

    def op(self, name: str, *args: Value, data: Any = None, sound: bool = False) -> Value:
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
        scope: Scope = max((arg.scope for arg in args), key=lambda each: each.depth)
        if (key := (name, args, data)) not in scope.made:
            kind = (
                args[1].kind
                if name == "select"
                else data.kind
                if name == "load"
                else _KINDS.get(name, "number")
            )
            wide = name not in _ACROSS and any(arg.wide for arg in args)
            scope.made[key] = scope.add(name, *args, data=data, kind=kind, wide=wide, sound=sound)
        value: Value = scope.made[key]
        return value

    def size(self, key: Hashable, find: Callable[[Pass], int]) -> Value:
        """A whole number that may differ each time that the program is run."""
        if ("size", key) not in self.root.made:
            self.root.made["size", key] = self.root.add("size", data=find, kind="index")
        value: Value = self.root.made["size", key]
        return value

    def length(self, dim: Dim) -> Value:
        return self.size(("length", dim), lambda run: run.length(dim))

    def room(self, dim: Dim) -> Value:
        """What a dimension takes in memory, which is never nothing."""
        return self.op("larger", self.length(dim), self.one)

    def start(self, dim: Dim) -> Value:
        """The label at position 0."""
        return self.size(("start", dim), lambda run: getattr(run.windows[dim], "start", 0))

    def offset(self, dims: Iterable[Dim], scope: Scope) -> Value:
        at = self.zero
        for dim in dims:
            at = self.op("plus", self.op("times", at, self.room(dim)), scope.position(dim))
        return at

    def slip(self, kind: str, before: Value, value: Value, after: Value) -> Value:
        found: Value = step_slip(kind, *[Number(self, each) for each in (before, value, after)]).value
        return found

    def combined(self, kind: str, total: Value, value: Value) -> Value:
        """One more value in a reduction."""
        if kind in ("least", "most"):
            better = self.op("less", *((value, total) if kind == "least" else (total, value)))
            return self.op("select", better, value, total)
        return self.op(
            {"sum": "add", "product": "multiply", "min": "minimum", "max": "maximum"}[kind], total, value
        )
