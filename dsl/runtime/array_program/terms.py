"""The array program that a graph is lowered to: IEEE primitives over named dimensions.

A fault is a NaN. It spreads through every primitive but the side of a `select` not taken, so it reaches
a result exactly when the result depends on it. Equal terms are one object, which shares their work.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, Protocol

from attrs import define, field

from .bounds import ANY, Bounds
from .primitives import TRUTHS, Arithmetic, Op

DimKind = Literal["range", "scenario", "member"]


@define(eq=False, repr=False)
class Dim:
    """Whole numbers from `first` to `last`, which may differ along other dimensions.

    Arrays span the widest case, `extent`. What lies past a lane's own ends is never used.
    """

    kind: DimKind
    first: Term
    last: Term
    extent: Term = field(init=False)
    axis: str = ""  # For a message, as is `place`: the first rule that needed it.
    place: str = ""
    order: tuple[int, int] = field(init=False)  # Members come last, so that they are adjacent in memory.

    @property
    def is_blocked(self) -> bool:
        return self.kind != "range"

    @property
    def most_labels(self) -> float:
        return max(self.last.bounds[1] - self.first.bounds[0] + 1, 0)


@define(eq=False, repr=False)
class Slot:
    """Where a recurrence keeps one rule's values."""

    own: tuple[Dim, ...]
    free: tuple[Dim, ...]
    body: Term = field(init=False)


@define(eq=False, repr=False)
class Loop:
    dim: Dim
    forward: bool
    steps: list[Slot | Loop]

    def slots(self) -> list[Slot]:
        return [slot for step in self.steps for slot in ([step] if isinstance(step, Slot) else step.slots())]


class Maker(Protocol):
    """What a term's operators ask of the algebra that made it."""

    def primitive(self, name: Arithmetic, *operands: Operand) -> Term: ...

    def select(self, truth: Term, then: Operand, otherwise: Operand) -> Term: ...


@define(eq=False, repr=False)
class Term:
    """`op` is elementwise, or one of:

    const, iota, extent  a number; a dimension's labels; the ends of its widest case
    known, given         the number in `data`, which is `Late`: one that is folded as a constant is; one that is not
    column, take         the current member's cell of the array in `data`, which is `Late`; any cell of it
    search               how many of the edges in `data` a number has reached
    reduce, collect      a dimension removed; a dimension gathered as an extra last axis
                         (the reductions `sum slips` and `product slips` give what those two round away)
    sort, pick           that last axis in ascending order; one place of it
    store, read          a value kept over its own dimensions; a store read at labels
    scan, part, recall   a recurrence; one of its slots as a store; a slot read from inside it
    """

    terms: Maker
    op: Op
    args: tuple[Term, ...]
    data: Any
    dims: tuple[Dim, ...]
    whole: bool = False  # Every lane is a whole number or a fault.
    sound: bool = False  # No lane is a fault.
    within: frozenset[Slot] = frozenset()  # The unfinished slots that it reads.
    bounds: Bounds = ANY  # Of every cell that is not a fault, past a lane's own ends too.
    kernel: Any = None  # The numpy function that works it out, once that has been made.

    @property
    def listed(self) -> tuple[Dim, ...]:
        """The extra last axes of a collected value."""
        if self.op == "collect":
            return (*self.args[0].listed, self.data[1])
        return self.args[0].listed if self.op == "sort" else ()

    @property
    def is_truth(self) -> bool:
        term = self
        while term.op == "select":
            term = term.args[1]
        return term.op in TRUTHS or isinstance(term.data, bool)

    def __add__(self, other: Operand) -> Term:
        return self.terms.primitive("add", self, other)

    def __radd__(self, other: Operand) -> Term:
        return self.terms.primitive("add", self, other)

    def __sub__(self, other: Operand) -> Term:
        return self.terms.primitive("subtract", self, other)

    def __rsub__(self, other: Operand) -> Term:
        return self.terms.primitive("subtract", other, self)

    def __mul__(self, other: Operand) -> Term:
        return self.terms.primitive("multiply", self, other)

    def __rmul__(self, other: Operand) -> Term:
        return self.terms.primitive("multiply", self, other)

    def __truediv__(self, other: Operand) -> Term:
        return self.terms.primitive("divide", self, other)

    def __rtruediv__(self, other: Operand) -> Term:
        return self.terms.primitive("divide", other, self)

    def __lt__(self, other: Operand) -> Term:
        return self.terms.primitive("less", self, other)

    def __le__(self, other: Operand) -> Term:
        return self.terms.primitive("less_equal", self, other)

    def __gt__(self, other: Operand) -> Term:
        return self.terms.primitive("less", other, self)

    def __ge__(self, other: Operand) -> Term:
        return self.terms.primitive("less_equal", other, self)

    def __and__(self, other: Term) -> Term:
        return self.terms.select(self, other, False)

    def __or__(self, other: Term) -> Term:
        return self.terms.select(self, True, other)

    def __invert__(self) -> Term:
        return self.args[0] if self.op == "not" else self.terms.primitive("not", self)


Operand = Term | Fraction | float | bool


def ordered(dims: Iterable[Dim]) -> tuple[Dim, ...]:
    return tuple(sorted(set(dims), key=lambda dim: dim.order))


def offset_form(term: Term) -> tuple[Term | None, Fraction]:
    """The term as another term, or none, plus a constant."""
    if term.op == "const" and isinstance(term.data, Fraction):
        return None, term.data
    if term.op in ("add", "subtract") and term.whole and isinstance(by := term.args[1].data, Fraction):
        base, offset = offset_form(term.args[0])
        return base, offset + by if term.op == "add" else offset - by
    return term, Fraction(0)
