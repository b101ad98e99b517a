"""Decides identities with sympy: a number is kept as a product of powers of polynomials in its atoms.

Factors cancel, so a result holds wherever the term's own divisions have values. Where they do not, the plan
has a fault, and that is a goal of its own.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from sympy import QQ, Dummy
from sympy.polys.rings import ring

from . import terms
from .bounds import Interval, Simplifier, point
from .terms import Symbolic

_MOST_ATOMS = 700
_TERMS_A_SECOND = 5_000
_ARITHMETIC = ("add", "mul", "inverse", "pow", "root")
Polynomial = Any


class TooLarge(Exception):
    pass


class Product(NamedTuple):
    scale: Any
    factors: dict[Polynomial, int]  # Each is an atom, or is monic with no atom as a factor.


class Identities:
    """It gives up on a polynomial that is too large for the time that it has."""

    def __init__(self, roots: Iterable[Symbolic], bounds: Simplifier) -> None:
        self._bounds, self._most, self._end = bounds, 0.0, 0.0
        self.roots = roots = set(roots)
        parts = terms.under(*roots, enter=self._is_arithmetic)
        self._degrees: dict[Symbolic, int] = {}  # All the roots of one base are powers of one atom.
        for part in parts:
            if part.op == "root" and self._is_arithmetic(part):
                base = terms.canonical(part.args[0])
                self._degrees[base] = math.lcm(part.data, self._degrees.get(base, 1))
        plain = [part for part in parts if not self._is_arithmetic(part) and part.op != "const"]
        # Powers of 1 + i and products of 1 - q stay single terms if these are the atoms, and not i and q.
        self._shifted: dict[Symbolic, Symbolic] = {}
        raised = [part.args[0] for part in parts if part.op in ("pow", "inverse")]
        factors = [arg for part in parts if part.op == "mul" for arg in part.args if arg.op == "add"]
        for base in [*self._degrees, *raised, *factors]:
            atoms, _ = terms.linear(base)
            if len(atoms) == 1 and (atom := next(iter(atoms))) in plain:
                self._shifted.setdefault(atom, terms.canonical(base))
        self._bases = list(
            dict.fromkeys([*(self._shifted.get(atom, atom) for atom in plain), *self._degrees])
        )
        if len(self._bases) > _MOST_ATOMS:
            raise TooLarge
        self._ring, *generators = ring([Dummy() for _ in range(len(self._bases) or 1)], QQ)
        self._generators = dict(zip(self._bases, generators, strict=False))
        self.atoms = [terms.raised(base, Fraction(1, self._degrees.get(base, 1))) for base in self._bases]
        self._tied = [b for b in self._degrees if b not in plain and b not in self._shifted.values()]
        self._known: dict[Symbolic, list[Product] | None] = {}  # Parts of a sum, each with its own divisors.

    def allow(self, seconds: float) -> None:
        """What has been worked out is kept, and what was too large is tried again."""
        self._most, self._end = seconds * _TERMS_A_SECOND, time.process_time() + seconds
        self._known = {term: parts for term, parts in self._known.items() if parts is not None}

    def _is_arithmetic(self, term: Symbolic) -> bool:
        return term.op in _ARITHMETIC and (term.op != "root" or self._bounds.of(term.args[0]).low >= 0)

    def product(self, root: Symbolic) -> Product:
        def is_new(term: Symbolic) -> bool:
            return term not in self._known and self._is_arithmetic(term)

        for term in terms.under(root, enter=is_new):
            if term not in self._known:
                self._known[term] = None
                self._known[term] = self._parts(term)
        return reduce(self._sum, self._get(root))

    def _get(self, term: Symbolic) -> list[Product]:
        if (found := self._known[term]) is None:
            raise TooLarge
        return found

    def _parts(self, term: Symbolic) -> list[Product]:
        """Parts with unlike divisors are added last, by when the divisors have often cancelled."""
        if term.op not in ("add", "mul"):
            return [self._form(term)]
        few, many = sorted([self._get(arg) for arg in term.args], key=len)
        if term.op == "mul":
            by = reduce(self._sum, few)
            return [_times(by, part) for part in many]
        groups: dict[frozenset[Polynomial], Product] = {}
        for part in (*few, *many):
            divisors = frozenset(
                factor for factor, times in part.factors.items() if times < 0 and len(factor) > 1
            )
            groups[divisors] = self._sum(groups[divisors], part) if divisors in groups else part
        return list(groups.values())

    def _form(self, term: Symbolic) -> Product:
        if term.op == "const":
            return Product(_rational(term.data), {})
        if not self._is_arithmetic(term):
            base = self._shifted.get(term, term)
            atoms, offset = terms.linear(base)
            whole = self._generators[base] ** self._degrees.get(base, 1)
            return self._factored((whole - _rational(offset)) * _rational(1 / atoms[term]))
        if term.op == "root":
            base = terms.canonical(term.args[0])
            return Product(QQ(1), {self._generators[base]: self._degrees[base] // term.data})
        return _raised(reduce(self._sum, self._get(term.args[0])), term.data or -1)

    def _sum(self, a: Product, b: Product) -> Product:
        if not a.scale or not b.scale:
            return a if a.scale else b
        shared = {
            f: least
            for f in a.factors | b.factors
            if (least := min(a.factors.get(f, 0), b.factors.get(f, 0)))
        }
        outside = Product(QQ(1), shared)
        total = self._expanded(_times(a, _raised(outside, -1))) + self._expanded(
            _times(b, _raised(outside, -1))
        )
        return _times(outside, self._factored(total))

    def _expanded(self, product: Product) -> Polynomial:
        found = self._ring(product.scale)
        for factor, times in sorted(product.factors.items(), key=lambda pair: len(pair[0])):
            if len(factor) == 1:
                found *= factor**times
            for _ in range(times if len(factor) > 1 else 0):
                if len(found) * len(factor) > 20 * self._most or len(found) > self._most:
                    raise TooLarge
                found *= factor
        return found

    def _factored(self, polynomial: Polynomial) -> Product:
        if not polynomial:
            return Product(QQ(0), {})
        if len(polynomial) > self._most or time.process_time() > self._end:
            raise TooLarge
        least = tuple(map(min, zip(*polynomial, strict=True)))
        scale = polynomial.LC
        rest = polynomial.quo_term((least, scale))
        factors = {atom: times for atom, times in zip(self._ring.gens, least, strict=True) if times}
        return Product(scale, factors | ({rest: 1} if len(rest) > 1 else {}))

    def reduced(self, term: Symbolic) -> Product:
        """With the twelfth power of a twelfth root replaced by its base, and so on."""
        product = self.product(term)
        for base in sorted(self._tied, key=lambda base: -base.serial):
            place, degree, value = self._bases.index(base), self._degrees[base], self.product(base)
            found = Product(product.scale, {})
            for factor, times in product.factors.items():
                groups: dict[int, dict[tuple[int, ...], Any]] = {}
                for powers, coefficient in factor.items():
                    whole, part = divmod(powers[place], degree)
                    groups.setdefault(whole, {})[(*powers[:place], part, *powers[place + 1 :])] = coefficient
                pieces = [_times(self._factored(self._ring(g)), _raised(value, n)) for n, g in groups.items()]
                found = _times(found, _raised(reduce(self._sum, pieces), times))
            product = found
        return product

    def interval(self, term: Symbolic) -> Interval:
        """Its sign is right wherever the term has a value. Its size means nothing."""
        product = self.reduced(term)
        found = point((product.scale > 0) - (product.scale < 0))
        for factor, times in product.factors.items():
            values = self._values(factor).raised(2 - times % 2)
            found = found.times(values)
        return found

    def _values(self, polynomial: Polynomial) -> Interval:
        total = point(0)
        for powers, coefficient in polynomial.items():
            found = point(Fraction(int(coefficient.numerator), int(coefficient.denominator)))
            for atom, times in zip(self.atoms, powers, strict=False):
                if times:
                    found = found.times(self._bounds.of(atom).raised(times))
            total = total.plus(found)
            if total.low == -math.inf and total.high == math.inf:
                break
        return total


def expanded(root: Symbolic, bounds: Simplifier) -> Symbolic:
    """With logarithms of products as sums, and exponentials of sums as products."""

    def log(a: Symbolic) -> Symbolic:
        if a.op in ("mul", "inverse", "pow", "root", "power") and all(
            bounds.of(arg).is_positive for arg in a.args[: 1 + (a.op == "mul")]
        ):
            if a.op == "mul":
                return log(a.args[0]) + log(a.args[1])
            times = a.args[1] if a.op == "power" else Fraction(a.data or -1) ** (-1 if a.op == "root" else 1)
            return log(a.args[0]) * times
        return terms.function("log", a)

    def exp(atom: Symbolic) -> Symbolic:
        factors = atom.args if atom.op == "mul" else (atom, terms.ONE)
        for first, second in (factors, factors[::-1]):
            if first.op == "log" and bounds.of(first.args[0]).is_positive:
                return bounds.simplified(terms.power(terms.canonical(first.args[0]), second))
        return terms.function("exp", atom)

    new: dict[Symbolic, Symbolic] = {}
    for term in terms.under(root):
        new[term] = found = terms.rebuilt(term, [new[arg] for arg in term.args])
        if found.op == "log":
            new[term] = log(bounds.simplified(found.args[0]))
        elif found.op == "exp":
            atoms, offset = terms.linear(found.args[0])
            powers = [terms.raised(exp(atom), times) for atom, times in (*atoms.items(), (terms.ONE, offset))]
            new[term] = reduce(terms.mul, powers)
    return new[root]


def _rational(value: Fraction) -> Any:
    return QQ(value.numerator, value.denominator)


def _times(a: Product, b: Product) -> Product:
    if not a.scale or not b.scale:
        return Product(QQ(0), {})
    factors = {
        f: times for f in a.factors | b.factors if (times := a.factors.get(f, 0) + b.factors.get(f, 0))
    }
    return Product(a.scale * b.scale, factors)


def _raised(a: Product, exponent: int) -> Product:
    if not exponent or not a.scale:
        return a if exponent else Product(QQ(1), {})
    return Product(a.scale**exponent, {factor: times * exponent for factor, times in a.factors.items()})
