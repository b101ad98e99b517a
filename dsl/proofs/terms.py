"""Exact symbolic numbers and truths. Equal terms are one object, and constants are folded.

Every term has a value everywhere, so that facts about terms stay consistent: 1/0 and the root of a number
below zero are some number. Whether the plan has a value there is a separate truth.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import cache
from typing import Any, Literal

from attrs import frozen

_MOST_ATOMS = 12  # A longer sum counts as one atom of a linear form.
_MOST_BITS = 200_000
_MOST_ROOT = 400


@frozen(cache_hash=True)
class Symbol:
    """An unknown, a label within a range or with none, or a value that is known only by the facts stated about it."""

    name: str
    kind: Literal["unknown", "label", "free label", "opaque"]
    whole: bool = False
    key: Hashable = None
    level: int = 0  # How many nested sums bind a counter in it.


class Symbolic:
    __slots__ = ("args", "data", "level", "op", "serial", "whole")

    def __init__(self, op: str, args: tuple[Symbolic, ...], data: Any, serial: int) -> None:
        self.op, self.args, self.data, self.serial = op, args, data, serial
        self.level: int = max([data.level if op == "symbol" else 0, *[arg.level for arg in args]])
        self.whole: bool = op == "floor"
        if op in ("const", "symbol"):
            self.whole = data.denominator == 1 if op == "const" else data.whole
        elif op in ("add", "mul", "pow", "min", "max", "if"):
            self.whole = all(arg.whole for arg in (args[1:] if op == "if" else args))

    def __add__(self, other: SymbolicLike) -> Symbolic:
        return add(self, const(other))

    def __radd__(self, other: SymbolicLike) -> Symbolic:
        return add(const(other), self)

    def __sub__(self, other: SymbolicLike) -> Symbolic:
        return ZERO if other is self else add(self, mul(const(-1), const(other)))

    def __rsub__(self, other: SymbolicLike) -> Symbolic:
        return const(other) - self

    def __mul__(self, other: SymbolicLike) -> Symbolic:
        return mul(self, const(other))

    def __rmul__(self, other: SymbolicLike) -> Symbolic:
        return mul(const(other), self)

    def __truediv__(self, other: SymbolicLike) -> Symbolic:
        return mul(self, inverse(const(other)))

    def __le__(self, other: SymbolicLike) -> Symbolic:
        return compare("le", self, const(other))

    def __ge__(self, other: SymbolicLike) -> Symbolic:
        return compare("le", const(other), self)

    def __lt__(self, other: SymbolicLike) -> Symbolic:
        return ~(self >= other)

    def __gt__(self, other: SymbolicLike) -> Symbolic:
        return ~(self <= other)

    def __invert__(self) -> Symbolic:
        if self.op == "truth":
            return FALSE if self.data else TRUE
        return self.args[0] if self.op == "not" else make("not", self)

    def __and__(self, other: Symbolic) -> Symbolic:
        if self is TRUE or other is FALSE or self is other:
            return other
        return self if other is TRUE or self is FALSE else make("and", self, other)

    def __or__(self, other: Symbolic) -> Symbolic:
        return ~(~self & ~other)

    def __bool__(self) -> bool:
        raise TypeError("a term has no truth value of its own")


SymbolicLike = Symbolic | Fraction | int
_TERMS: dict[Hashable, Symbolic] = {}  # Each claim is decided in a process of its own, which frees them.


def make(op: str, *args: Symbolic, data: Any = None) -> Symbolic:
    key = (data.numerator, data.denominator) if op == "const" else (op, args, data)  # Quicker to hash.
    if key not in _TERMS:
        _TERMS[key] = Symbolic(op, args, data, len(_TERMS))
    return _TERMS[key]


def const(value: SymbolicLike) -> Symbolic:
    if isinstance(value, Symbolic):
        return value
    found = _TERMS.get((value.numerator, value.denominator))
    return make("const", data=Fraction(value)) if found is None else found


TRUE, FALSE = make("truth", data=True), make("truth", data=False)
ZERO, ONE = const(0), const(1)


def exact(value: float) -> Fraction:
    """The number that a double was written as: a short decimal, or else a small fraction such as 1/12."""
    written = Fraction(repr(value))
    simple = written.limit_denominator(10_000)
    return simple if float(simple) == value else written


def symbol(which: Symbol, *labels: Symbolic) -> Symbolic:
    return make("symbol", *labels, data=which)


def add(a: Symbolic, b: Symbolic) -> Symbolic:
    if a.op == b.op == "const":
        return const(a.data + b.data)
    return b if a is ZERO else a if b is ZERO else make("add", a, b)


def mul(a: Symbolic, b: Symbolic) -> Symbolic:
    if b.op == "const":
        a, b = b, a
    if a.op != "const":
        return make("mul", a, b)
    if b.op == "const":
        return const(a.data * b.data)
    if b.op == "mul" and b.args[0].op == "const":
        return mul(const(a.data * b.args[0].data), b.args[1])
    return ZERO if a is ZERO else b if a is ONE else make("mul", a, b)


def inverse(a: Symbolic) -> Symbolic:
    return make("inverse", a) if a.op != "const" else const(1 / a.data if a.data else 0)


def raised(base: Symbolic, exponent: Fraction) -> Symbolic:
    if exponent == 0 or base is ONE:
        return ONE
    if exponent < 0:
        return inverse(raised(base, -exponent))
    size = base.data.numerator.bit_length() + base.data.denominator.bit_length() if base.op == "const" else 1
    if exponent.denominator > _MOST_ROOT or size * exponent > _MOST_BITS:
        return make("power", base, const(exponent))
    if exponent.denominator > 1:
        whole, part = divmod(exponent.numerator, exponent.denominator)
        return raised(base, Fraction(whole)) * raised(_root(base, exponent.denominator), Fraction(part))
    if base.op == "const":
        return const(base.data ** int(exponent))
    return base if exponent == 1 else make("pow", base, data=int(exponent))


def _root(base: Symbolic, degree: int) -> Symbolic:
    if base.op == "const" and 0 <= base.data < 1e300:
        guess = Fraction(float(base.data) ** (1 / degree)).limit_denominator(10**6)
        if guess**degree == base.data:
            return const(guess)
    return make("root", base, data=degree)


def power(base: Symbolic, exponent: Symbolic) -> Symbolic:
    """Above zero, b^(n + 1) is b^n times b, which lets one step of an induction meet the next."""
    atoms, offset = linear(exponent)
    if not atoms or base is ONE:
        return raised(base, offset)
    base = canonical(base)
    split = raised(base, offset)
    for atom, times in sorted(atoms.items(), key=lambda pair: pair[0].serial):
        flipped = base.op == "inverse"
        split = split * raised(
            make("power", base.args[0] if flipped else base, atom), -times if flipped else times
        )
    return choose(base > 0, split, make("power", base, canonical(exponent)))


def function(op: str, a: Symbolic) -> Symbolic:
    """`exp` or `log`."""
    if a is (ZERO if op == "exp" else ONE):
        return ONE if op == "exp" else ZERO
    return a.args[0] if (op, a.op) == ("log", "exp") else make(op, canonical(a))


def floor(a: Symbolic) -> Symbolic:
    if a.op == "const":
        return const(math.floor(a.data))
    atoms, offset = linear(a)
    wholes = {atom: times for atom, times in atoms.items() if atom.whole and times.denominator == 1}
    rest = {atom: times for atom, times in atoms.items() if atom not in wholes}
    outside = _sum(wholes, Fraction(math.floor(offset)))
    return outside + make("floor", _sum(rest, offset % 1)) if rest else outside


def extreme(op: str, a: Symbolic, b: Symbolic) -> Symbolic:
    """`min` or `max`."""
    below = a <= b
    return make(op, a, b) if below.op != "truth" else a if below.data == (op == "min") else b


def choose(truth: Symbolic, then: Symbolic, otherwise: Symbolic) -> Symbolic:
    if truth.op == "truth" or then is otherwise:
        return otherwise if truth is FALSE else then
    return (
        make("if", truth.args[0], otherwise, then)
        if truth.op == "not"
        else make("if", truth, then, otherwise)
    )


def either_way(truth: Symbolic, then: Symbolic, otherwise: Symbolic) -> Symbolic:
    """`choose`, between truths."""
    if then is FALSE or otherwise is FALSE:
        return truth & then if otherwise is FALSE else ~truth & otherwise
    return then if then is otherwise else implies(truth, then) & (truth | otherwise)


def implies(premise: Symbolic, conclusion: Symbolic) -> Symbolic:
    return ~premise | conclusion


def compare(op: str, a: Symbolic, b: Symbolic) -> Symbolic:
    """`le` or `eq`."""
    (left, start), (right, end) = linear(a), linear(b)
    if left == right:
        return TRUE if (start <= end if op == "le" else start == end) else FALSE
    return make(op, a, b)


def equal(a: Symbolic, b: SymbolicLike) -> Symbolic:
    return compare("eq", a, const(b))


def is_whole(a: Symbolic) -> Symbolic:
    return equal(floor(a), a)


def every(truths: Iterable[Symbolic]) -> Symbolic:
    found = TRUE
    for truth in truths:
        found = found & truth
    return found


@cache
def is_true(flag: Symbolic) -> Symbolic:
    if flag.op == "if":
        return either_way(flag.args[0], is_true(flag.args[1]), is_true(flag.args[2]))
    return ~equal(flag, 0)


@cache
def linear(a: Symbolic) -> tuple[dict[Symbolic, Fraction], Fraction]:
    """The term as multiples of atoms, and a constant."""
    if a.op == "const":
        return {}, a.data
    if a.op == "mul" and a.args[0].op == "const":
        (atoms, offset), by = linear(a.args[1]), a.args[0].data
        return {atom: times * by for atom, times in atoms.items()}, offset * by
    if a.op == "add":
        (left, start), (right, end) = linear(a.args[0]), linear(a.args[1])
        summed = {atom: left.get(atom, Fraction(0)) + right.get(atom, 0) for atom in left | right}
        atoms = {atom: times for atom, times in summed.items() if times}
        if len(atoms) <= _MOST_ATOMS:
            return atoms, start + end
    return {a: Fraction(1)}, Fraction(0)


def _sum(atoms: dict[Symbolic, Fraction], offset: Fraction) -> Symbolic:
    return sum([atom * atoms[atom] for atom in sorted(atoms, key=lambda atom: atom.serial)], ZERO) + offset


@cache
def canonical(a: Symbolic) -> Symbolic:
    """One spelling for labels such as `(t + 1) - 1` and `t`."""
    return _sum(*linear(a)) if a.op in ("add", "mul") else a


def under(*roots: Symbolic, enter: Callable[[Symbolic], bool] = lambda _: True) -> list[Symbolic]:
    """The roots and the terms within them, each after its parts."""
    seen, waiting = set(roots), list(roots)
    while waiting:
        if enter(term := waiting.pop()):
            waiting += (fresh := [arg for arg in term.args if arg not in seen])
            seen.update(fresh)
    return sorted(seen, key=lambda term: term.serial)


def conjuncts(truth: Symbolic) -> list[Symbolic]:
    return [
        part for part in under(truth, enter=lambda t: t.op == "and") if part.op != "and" and part is not TRUE
    ]


def comparisons(*truths: Symbolic) -> list[Symbolic]:
    """The comparisons that the truths are made of, without those inside numbers."""
    parts = under(*truths, enter=lambda term: term.op in ("and", "not"))
    return [part for part in parts if part.op in ("le", "eq")]


def symbols(*roots: Symbolic) -> list[Symbolic]:
    return [term for term in under(*roots) if term.op == "symbol"]


_BUILDERS: dict[str, Callable[..., Symbolic]] = {
    "add": add,
    "mul": mul,
    "inverse": inverse,
    "floor": floor,
    "if": choose,
    "and": Symbolic.__and__,
    "not": Symbolic.__invert__,
    **{op: lambda a, b, op=op: compare(op, a, b) for op in ("le", "eq")},
    **{op: lambda a, b, op=op: extreme(op, a, b) for op in ("min", "max")},
    **{op: lambda a, op=op: function(op, a) for op in ("exp", "log")},
}


def replaced(roots: list[Symbolic], changes: dict[Symbolic, Symbolic]) -> list[Symbolic]:
    new = dict(changes)
    for term in under(*roots, enter=lambda term: term not in changes):
        if term not in new:
            new[term] = rebuilt(term, [new[arg] for arg in term.args])
    return [new[root] for root in roots]


def rebuilt(term: Symbolic, args: list[Symbolic]) -> Symbolic:
    """The same operation on other parts."""
    if tuple(args) == term.args:
        return term
    if term.op in ("pow", "root"):
        return raised(args[0], Fraction(term.data) ** (1 if term.op == "pow" else -1))
    return _BUILDERS[term.op](*args) if term.op in _BUILDERS else make(term.op, *args, data=term.data)
