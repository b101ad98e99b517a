"""Makes terms, folding constants and dropping the checks that bounds settle."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...graph.operations import tolerance
from ...graph.scalars import SCALARS
from ...graph.tables import Floats
from ..array_program import bounds
from ..array_program.bounds import ANY, Bounds
from ..array_program.late import Bindings, Facts, Late, facts_of_number, tidied
from ..array_program.primitives import OPERATORS, TRUTHS, Arithmetic, Op
from ..array_program.terms import Dim, DimKind, Operand, Term, offset_form, ordered
from ..array_program.totals import Combination

_RANKS = {"range": 0, "scenario": 1, "member": 2}
_KEEP_WHOLE: set[Op] = {"add", "subtract", "multiply", "abs", "minimum", "maximum"}
_NEUTRAL: dict[Op, int] = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1}
_KNOWN = ("const", "known")
_FINITE: Bounds = -(2.0**200), 2.0**200


class Terms:
    """The algebra that operations are lowered through."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Term] = {}
        self._constants: dict[Hashable, Term] = {}
        self._dims: dict[Hashable, Dim] = {}
        self._folded: dict[Hashable, Term] = {}
        self.bindings = Bindings()
        self.fault = self.const(math.nan)

    def make(self, op: Op, args: tuple[Term, ...], data: Any = None, **facts: Any) -> Term:
        key: Any = op, args, id(data) if isinstance(data, np.ndarray) else (type(data), data)
        if (term := self._made.get(key)) is None:
            if "dims" not in facts:
                along = {arg.dims for arg in args if arg.dims}
                facts["dims"] = (
                    along.pop() if len(along) == 1 else ordered([d for dims in along for d in dims])
                )
            facts.setdefault("within", frozenset().union(*[arg.within for arg in args]))
            term = self._made[key] = Term(self, op, args, data, **facts)
        return term

    def const(self, value: Operand) -> Term:
        if isinstance(value, Term):
            return value
        key: Any = (value.numerator, value.denominator) if type(value) is Fraction else (type(value), value)
        if (term := self._constants.get(key)) is None:  # A fraction is slow to hash and to compare.
            term = self._constants[key] = self._constant(value)
        return term

    def _constant(self, value: Fraction | float | bool) -> Term:
        if isinstance(value, float) and not math.isfinite(value):
            if math.isnan(value):
                return self.make("const", (), math.nan)
            return self.make("const", (), value, sound=True, bounds=(value, value))
        value = tidied(value)
        return self.make("const", (), value, whole=value % 1 == 0, sound=True, bounds=(float(value),) * 2)

    def known(self, find: Callable[..., Any], *sources: Late) -> Term:
        """A number that is known when a run starts, and is worked on exactly until then, as a constant is."""
        late = self.bindings.derived(lambda *values: tidied(find(*values)), facts_of_number, *sources)
        facts = late.facts[1]
        return (
            self.make("known", (), late, **facts._asdict())
            if isinstance(facts, Facts)
            else self.const(late.value)
        )

    def folded(self, work: Callable[..., Any], name: Hashable, args: Sequence[Term]) -> Term | None:
        """`work(name, *values)`, if the arguments are all known before the run."""
        for arg in args:
            if arg.op not in _KNOWN:
                return None
        if (key := (work, name, *args)) not in self._folded:
            if all(arg.op == "const" for arg in args):
                self._folded[key] = self.const(work(name, *[arg.data for arg in args]))
            else:
                sources = [Late(arg.data) if arg.op == "const" else arg.data for arg in args]
                self._folded[key] = self.known(partial(work, name), *sources)
        return self._folded[key]

    def fixed(self, term: Term) -> Term:
        """A known number as a constant. A run with another needs other terms."""
        if term.op != "known":
            return term
        return self.const(self.bindings.derived(lambda value: value, lambda value: value, term.data).value)

    def inexact(self, term: Term, change: Callable[[Any], float] = float) -> Term | float:
        """A number that is known before the run, as a float that is no longer worked on exactly."""
        if term.op != "known":
            return change(term.data) if term.op == "const" else term
        if (key := (change, term)) not in self._folded:
            late = self.bindings.derived(change, lambda value: abs(value) < _FINITE[1], term.data)
            self._folded[key] = self.make(
                "given", (), late, sound=True, bounds=_FINITE if late.facts else ANY
            )
        return self._folded[key]

    def primitive(self, name: Arithmetic, *operands: Operand) -> Term:
        args = tuple([self.const(operand) for operand in operands])
        if name not in TRUTHS and self.fault in args:
            return self.fault
        if folded := self.folded(_fold, name, args):
            return folded
        if name in ("add", "multiply") and args[0].op in _KNOWN:
            args = args[::-1]
        if simpler := self._simplified(name, args) or self._bounded(name, args):
            return simpler
        if name in TRUTHS:
            return self.make(name, args, sound=True)
        whole = name == "floor" or (name in _KEEP_WHOLE and all(arg.whole for arg in args))
        found = bounds.of_primitive(name, *[arg.bounds for arg in args])
        sound = bounds.is_finite(found) and all(arg.sound for arg in args)
        return self.make(name, args, whole=whole, sound=sound, bounds=found)

    def _simplified(self, name: Arithmetic, args: tuple[Term, ...]) -> Term | None:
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
        if name == "multiply" and self.exact(last) == 0 and first.sound and bounds.is_finite(first.bounds):
            return last
        if (
            name == "subtract"
            and last.op == "subtract"
            and self.exact(first) == self.exact(last.args[0]) == 0
        ):
            return last.args[1]
        if name == "power" and self.exact(last) == 2:
            return first * first
        if name in ("minimum", "maximum"):
            (base, offset), (other, other_offset) = offset_form(first), offset_form(last)
            if base is other:
                return first if (offset < other_offset) == (name == "minimum") else last
        if name == "equal" and first is last:
            return ~self.primitive("isnan", first)
        return self._is_fault(first) if name == "isnan" else None

    def _bounded(self, name: Arithmetic, args: tuple[Term, ...]) -> Term | None:
        """What the operands' bounds make of a primitive: most range checks and tests of sign go."""
        a, b = args[0], args[-1]
        if name == "abs" and a.bounds[0] >= 0:
            return a
        if name == "finite" and bounds.is_finite(a.bounds):
            return ~self.primitive("isnan", a)
        if name in ("less", "less_equal", "equal", "unequal"):
            always = bounds.compared(name, a.bounds, b.bounds)
            if always and name != "unequal":
                return ~self.primitive("isnan", a) & ~self.primitive("isnan", b)
            return None if always is None else self.const(always)
        if name in ("minimum", "maximum"):
            for small, large in ((a, b), (b, a)):
                kept, other = (small, large) if name == "minimum" else (large, small)
                if (other.sound and small.bounds[1] <= large.bounds[0]) or _smaller_multiple(small, large):
                    return kept
        return None

    def _is_fault(self, term: Term) -> Term | None:
        if term.sound:
            return self.const(False)
        if term.op == "flag":
            return term.args[1]
        doubtful = [arg for arg in term.args if not arg.sound]
        if term.op not in (*_KEEP_WHOLE, "floor") or len(doubtful) != 1:
            return None
        # A formula of a member's age can become a table only if it reads nothing but that age, faults included.
        may_be_key = term.whole and bounds.is_finite(term.bounds) and term.dims != doubtful[0].dims != ()
        return None if may_be_key and term.dims[-1].kind == "member" else self.primitive("isnan", doubtful[0])

    def select(self, truth: Term, then: Operand, otherwise: Operand) -> Term:
        then, otherwise = self.const(then), self.const(otherwise)
        if truth.op == "const" or then is otherwise:
            return then if truth.data or then is otherwise else otherwise
        if then.data is True and otherwise.data is False:
            return truth
        if otherwise.data is False or then.data is True:
            name: Op = "and" if otherwise.data is False else "or"
            other = then if name == "and" else otherwise
            return truth if other is truth else self.make(name, (truth, other), sound=True)
        if then.data is False or otherwise.data is True:
            return self.select(~truth, otherwise, then)
        sides = [side for side in (then, otherwise) if side is not self.fault]
        return self.make(
            "select",
            (truth, then, otherwise),
            whole=all(side.whole for side in sides),
            sound=then.sound and otherwise.sound,
            bounds=bounds.union(*[_given(truth, then) if side is then else side.bounds for side in sides]),
        )

    def flag(self, truth: Term, *operands: Operand) -> Term:
        faulty = self.const(False)
        for operand in operands:
            faulty = faulty | self.primitive("isnan", operand)
        return self._flag(truth, faulty)

    def _flag(self, truth: Term, faulty: Term) -> Term:
        if faulty.op == "const" and (faulty.data or truth.op == "const"):
            return self.fault if faulty.data else self.const(Fraction(truth.data))
        return self.make("flag", (truth, faulty), whole=True, sound=faulty.op == "const", bounds=(0.0, 1.0))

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
        cheapest = min(terms, key=lambda term: (len(term.dims), term.op not in _KNOWN))
        found: Term = tolerance(self, cheapest)
        return found

    def exact(self, term: Operand) -> Fraction | None:
        term = self.const(term)
        return term.data if term.op == "const" and isinstance(term.data, Fraction) else None

    def search(self, edges: Floats, x: Term) -> Term:
        if x.op == "const":
            return self.fault if x is self.fault else self.const(SCALARS.search(edges, x.data))
        if x.op == "known":
            return self.known(partial(SCALARS.search, edges), x.data)
        low, high = (float(SCALARS.search(edges, end)) for end in x.bounds)
        passed = self.make("search", (x,), edges, whole=True, sound=True, bounds=(low, high))
        return self.require(~self.primitive("isnan", x), low if low == high else passed)

    def take(self, cells: Late, position: Term) -> Term:
        """The cells' facts are `Facts`."""
        if position is self.fault:
            return position
        if position.op == "const" and not cells.sources:
            return self.const(float(cells.value[int(position.data)]))
        if position.op in _KNOWN:
            if (key := (cells, position)) not in self._folded:
                place = Late(position.data) if position.op == "const" else position.data
                self._folded[key] = self.known(lambda values, at: float(values[int(at)]), cells, place)
            return self._folded[key]
        whole, complete, found = cells.facts
        op: Op = "column" if position.op == "iota" and position.data.kind == "member" else "take"
        return self.make(op, (position,), cells, whole=whole, sound=complete and position.sound, bounds=found)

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

    def _widest(self, kind: Combination, end: Term) -> Term:
        for dim in end.dims:
            # What lies past a lane's own ends would make the extent depend on which lanes share a block.
            if {*dim.first.dims, *dim.last.dims} <= set(end.dims):
                end = self.require(self.inside(dim), end)
            end = self.reduce(kind, dim, end)
        return end

    def inside(self, dim: Dim) -> Term:
        """Where a dimension's labels lie within each lane's own ends."""
        label, always = self.iota(dim), self.const(True)
        return (dim.first <= label if dim.first.dims else always) & (
            label <= dim.last if dim.last.dims else always
        )

    def iota(self, dim: Dim) -> Term:
        low, high = dim.first.bounds[0], dim.last.bounds[1]
        found = low, max(low, high)
        return self.make("iota", (dim.extent,), dim, dims=(dim,), whole=True, sound=True, bounds=found)

    def reduce(self, kind: Combination, dim: Dim, body: Term) -> Term:
        """Over the dimension's whole extent. `least` and `most` pass over faults."""
        dims = tuple(other for other in body.dims if other is not dim)
        found = (0.0, math.inf) if kind in ("sum", "product") and body.bounds[0] >= 0 else ANY
        whole = body.whole and kind != "product slips"
        return self.make("reduce", (body, dim.extent), (kind, dim), dims=dims, whole=whole, bounds=found)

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


def _fold(name: Arithmetic, *values: Any) -> Any:
    match name:
        case "add" | "subtract" | "multiply" | "divide" | "less" | "less_equal":
            return OPERATORS[name](*values)
        case "not":
            return not values[0]
        case "isnan":
            return math.isnan(*values)
    return SCALARS.primitive(name, *values)


def _given(truth: Term, term: Term) -> Bounds:
    """The term's bounds where the truth holds, as when a range's end has been checked."""
    low, high = term.bounds
    if truth.op == "less_equal":
        size, most = truth.args[0], truth.args[1].bounds[1]
        if size is term and low <= most:
            return low, min(high, most)
        if size.op == "abs" and size.args[0] is term and max(low, -most) <= min(high, most):
            return max(low, -most), min(high, most)
    return low, high


def _smaller_multiple(a: Term, b: Term) -> bool:
    if not (a.op == b.op == "multiply" and a.args[0] is b.args[0] and a.args[0].bounds[0] >= 0):
        return False
    return a.args[1].op == b.args[1].op == "const" and 0 < a.args[1].data <= b.args[1].data
