"""The array program that a graph is lowered to: IEEE primitives over named dimensions.

A fault is a NaN. It spreads through every primitive but the side of a `select` not taken, so it reaches
a result exactly when the result depends on it. Equal terms are one object, which shares their work.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from attrs import define, field

from ..graph.operations import tolerance
from ..graph.scalars import SCALARS
from ..graph.tables import Floats

DimKind = Literal["range", "scenario", "member"]
_RANKS = {"range": 0, "scenario": 1, "member": 2}


@define(eq=False, repr=False)
class Dim:
    """Whole numbers from `first` to `last`, which may differ along other dimensions.

    Arrays span the widest case, `extent`. What lies past a lane's own ends is never used.
    """

    kind: DimKind
    first: Term
    last: Term
    extent: Term = field(init=False)
    order: tuple[int, int] = field(init=False)  # Members come last, so that they are adjacent in memory.

    @property
    def is_blocked(self) -> bool:
        return self.kind != "range"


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


@define(eq=False, repr=False)
class Term:
    """`op` is a primitive, or one of:

    const, iota, extent  a number; a dimension's labels; the ends of its widest case
    take, search         a cell of the array in `data`; how many of its edges a number has reached
    reduce, collect      a dimension removed; a dimension gathered as an extra last axis
    sort, pick           that last axis in ascending order; one place of it
    store, read          a value kept over its own dimensions; a store read at labels
    scan, part, recall   a recurrence; one of its slots as a store; a slot read from inside it
    """

    terms: Terms
    op: str
    args: tuple[Term, ...]
    data: Any
    dims: tuple[Dim, ...]
    whole: bool = False  # Every lane is a whole number or a fault.
    sound: bool = False  # No lane is a fault.
    within: frozenset[Slot] = frozenset()  # The unfinished slots that it reads.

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
_FOLDS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "less": operator.lt,
    "less_equal": operator.le,
    "not": operator.not_,
    "isnan": math.isnan,
}
_KEEP_WHOLE = {"add", "subtract", "multiply", "abs", "minimum", "maximum"}
_TRUTHS = {"less", "less_equal", "equal", "unequal", "finite", "isnan", "not"}
_NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1}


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


class Terms:
    """Makes terms, folding constants as it goes. It is the algebra that operations are lowered through."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Term] = {}
        self._dims: dict[Hashable, Dim] = {}
        self.fault = self.const(math.nan)

    def make(self, op: str, args: tuple[Term, ...], data: Any = None, **facts: Any) -> Term:
        key: Any = op, args, id(data) if isinstance(data, np.ndarray) else (type(data), data)
        if key not in self._made:
            facts.setdefault("dims", ordered([dim for arg in args for dim in arg.dims]))
            facts.setdefault("within", frozenset().union(*[arg.within for arg in args]))
            self._made[key] = Term(self, op, args, data, **facts)
        return self._made[key]

    def const(self, value: Operand) -> Term:
        if isinstance(value, Term):
            return value
        if isinstance(value, float) and not math.isfinite(value):
            return self.make("const", (), math.nan if math.isnan(value) else value, sound=value == value)
        if not isinstance(value, bool) and value % 1 == 0 and -(2**53) < value < 2**53:
            value = Fraction(int(value))
        return self.make("const", (), value, whole=value % 1 == 0, sound=True)

    def primitive(self, name: str, *operands: Operand) -> Term:
        args = tuple([self.const(operand) for operand in operands])
        if name not in _TRUTHS and self.fault in args:
            return self.fault
        if all(arg.op == "const" for arg in args):
            values = [arg.data for arg in args]
            return self.const(_FOLDS[name](*values) if name in _FOLDS else SCALARS.primitive(name, *values))
        if name in ("add", "multiply") and args[0].op == "const":
            args = args[::-1]
        if simpler := self._simplified(name, args):
            return simpler
        whole = name == "floor" or (name in _KEEP_WHOLE and all(arg.whole for arg in args))
        keeps_sound = name in _KEEP_WHOLE or name == "floor" or (name == "divide" and args[1].op == "const")
        return self.make(
            name, args, whole=whole, sound=name in _TRUTHS or (keeps_sound and all(a.sound for a in args))
        )

    def _simplified(self, name: str, args: tuple[Term, ...]) -> Term | None:
        first, last = args[0], args[-1]
        if (name in _NEUTRAL and self.exact(last) == _NEUTRAL[name]) or (name == "floor" and first.whole):
            return first
        if (
            name == "floor"
            and first.op == "add"
            and first.args[0].whole
            and (by := self.exact(first.args[1]))
        ):
            return first.args[0] + math.floor(by)
        if name == "multiply" and self.exact(last) == 0 and first.sound:
            return last
        if name in ("minimum", "maximum"):
            (base, offset), (other, other_offset) = offset_form(first), offset_form(last)
            if base is other:
                return first if (offset < other_offset) == (name == "minimum") else last
        if name == "equal" and first is last:
            return ~self.primitive("isnan", first)
        if name == "finite" and first.sound:
            return self.const(True)
        return self._is_fault(first) if name == "isnan" else None

    def _is_fault(self, term: Term) -> Term | None:
        if term.sound:
            return self.const(False)
        if term.op == "flag":
            return term.args[1]
        doubtful = [arg for arg in term.args if not arg.sound]
        if term.op in (*_KEEP_WHOLE, "floor") and len(doubtful) == 1:
            return self.primitive("isnan", doubtful[0])
        return None

    def select(self, truth: Term, then: Operand, otherwise: Operand) -> Term:
        then, otherwise = self.const(then), self.const(otherwise)
        if truth.op == "const" or then is otherwise:
            return then if truth.data or then is otherwise else otherwise
        if then.data is True and otherwise.data is False:
            return truth
        if otherwise.data is False or then.data is True:
            name, other = ("and", then) if otherwise.data is False else ("or", otherwise)
            return self.make(name, (truth, other), sound=True)
        if then.data is False or otherwise.data is True:
            return self.select(~truth, otherwise, then)
        whole = all(side.whole or side is self.fault for side in (then, otherwise))
        return self.make(
            "select", (truth, then, otherwise), whole=whole, sound=then.sound and otherwise.sound
        )

    def flag(self, truth: Term, *operands: Operand) -> Term:
        faulty = self.const(False)
        for operand in operands:
            faulty = faulty | self.primitive("isnan", operand)
        return self._flag(truth, faulty)

    def _flag(self, truth: Term, faulty: Term) -> Term:
        if faulty.op == "const" and (faulty.data or truth.op == "const"):
            return self.fault if faulty.data else self.const(Fraction(truth.data))
        return self.make("flag", (truth, faulty), whole=True, sound=faulty.op == "const")

    def truth(self, flag: Term) -> Term:
        return flag.args[0] if flag.op == "flag" else self.primitive("unequal", flag, 0)

    def choose(self, flag: Term, then: Term, otherwise: Term) -> Term:
        """`select` on a flag, which may itself be a fault."""
        truth, faulty = self.truth(flag), self.primitive("isnan", flag)
        if all(side.op == "flag" or self.exact(side) in (0, 1) for side in (then, otherwise)):
            taken = self.select(truth, self.primitive("isnan", then), self.primitive("isnan", otherwise))
            return self._flag(self.select(truth, self.truth(then), self.truth(otherwise)), faulty | taken)
        return self.select(faulty, self.fault, self.select(truth, then, otherwise))

    def require(self, truth: Term, value: Operand, reason: str = "") -> Term:
        if truth.op == "not" and truth.args[0] is self.primitive("isnan", value):
            return self.const(value)
        return self.select(truth, value, self.fault)

    def tolerance(self, *near: Operand) -> Term:
        terms = [self.const(each) for each in near]
        if all(term.whole for term in terms):
            return self.const(0)
        cheapest = min(terms, key=lambda term: (len(term.dims), term.op != "const"))
        found: Term = tolerance(self, cheapest)
        return found

    def exact(self, term: Operand) -> Fraction | None:
        term = self.const(term)
        return term.data if term.op == "const" and isinstance(term.data, Fraction) else None

    def search(self, edges: Floats, x: Term) -> Term:
        if x.op == "const":
            return self.fault if x is self.fault else self.const(SCALARS.search(edges, x.data))
        return self.require(
            ~self.primitive("isnan", x), self.make("search", (x,), edges, whole=True, sound=True)
        )

    def take(self, cells: Floats, position: Term, *, whole: bool = False, complete: bool = False) -> Term:
        """`complete` says that no cell is NaN."""
        if position.op == "const":
            return self.fault if position is self.fault else self.const(float(cells[int(position.data)]))
        return self.make("take", (position,), cells, whole=whole, sound=complete and position.sound)

    def dim(self, kind: DimKind, first: Term, last: Term, in_use: Iterable[Dim] = ()) -> Dim:
        """A dimension with these ends that is none of those in use."""
        in_use, depth = set(in_use), 0
        while self._dims.get(key := (kind, first, last, depth)) in in_use:
            depth += 1
        if key not in self._dims:
            dim = Dim(kind, first, last)
            dim.extent = self.make("extent", (self._widest("least", first), self._widest("most", last)), dim)
            dim.order = _RANKS[kind], len(self._dims)
            self._dims[key] = dim
        return self._dims[key]

    def _widest(self, kind: str, end: Term) -> Term:
        for dim in end.dims:
            end = self.reduce(kind, dim, end)
        return end

    def iota(self, dim: Dim) -> Term:
        return self.make("iota", (dim.extent,), dim, dims=(dim,), whole=True, sound=True)

    def reduce(self, kind: str, dim: Dim, body: Term) -> Term:
        """Over the dimension's whole extent. `least` and `most` pass over faults."""
        dims = tuple(other for other in body.dims if other is not dim)
        return self.make("reduce", (body, dim.extent), (kind, dim), dims=dims, whole=body.whole)

    def collect(self, dim: Dim, body: Term) -> Term:
        dims = tuple(other for other in body.dims if other is not dim)
        return self.make("collect", (body, dim.extent), ("collect", dim), dims=dims)

    def at_most(self, low: Term, high: Term) -> Term:
        """The truth of `low <= high`, known without computing where a dimension's ends settle it."""
        return self.const(True) if self._settled(low, high, Fraction(0)) else low <= high

    def _settled(self, low: Term, high: Term, slack: Fraction) -> bool:
        (a, a_offset), (b, b_offset) = offset_form(low), offset_form(high)
        if a is b:
            return a_offset <= b_offset + slack
        above = [a.data.last] if a and a.op == "iota" else a.args if a and a.op == "minimum" else []
        below = [b.data.first] if b and b.op == "iota" else b.args if b and b.op == "maximum" else []
        return any(self._settled(each, high, slack - a_offset) for each in above) or any(
            self._settled(low, each, slack + b_offset) for each in below
        )
