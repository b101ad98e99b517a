"""Interval arithmetic. It settles the floors, caps and conditions that the facts leave no doubt about."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from . import terms
from .numeric import approximately
from .terms import FALSE, TRUE, Symbolic

_MOST_BITS = 160
_SLACK = Fraction(1, 10**40)  # More than the error of `approximately`.


class Interval(NamedTuple):
    """An end is a fraction or an infinity. An open end is not reached."""

    low: Any = -math.inf
    high: Any = math.inf
    low_open: bool = False
    high_open: bool = False

    @property
    def is_positive(self) -> bool:
        return bool(self.low > 0 or (self.low == 0 and self.low_open))

    @property
    def is_negative(self) -> bool:
        return self.negated().is_positive

    def negated(self) -> Interval:
        return Interval(-self.high, -self.low, self.high_open, self.low_open)

    def plus(self, other: Interval) -> Interval:
        low, high = _sum(self.low, other.low), _sum(self.high, other.high)
        return _short(Interval(low, high, self.low_open or other.low_open, self.high_open or other.high_open))

    def times(self, other: Interval) -> Interval:
        corners = [
            _corner(a, a_open, b, b_open)
            for a, a_open in ((self.low, self.low_open), (self.high, self.high_open))
            for b, b_open in ((other.low, other.low_open), (other.high, other.high_open))
        ]
        low, high = min(corners), max(corners, key=lambda corner: (corner[0], not corner[1]))
        return _short(Interval(low[0], high[0], low[1], high[1]))

    def raised(self, exponent: int) -> Interval:
        base = self
        if exponent % 2 == 0 and self.low < 0:
            base = self.negated() if self.high <= 0 else Interval(0, max(-self.low, self.high))
        return _short(base._replace(low=base.low**exponent, high=base.high**exponent))

    def inverse(self) -> Interval:
        if self.is_positive and self.high <= 0:  # It is empty, since the facts contradict each other.
            return self
        if self.is_negative:
            return self.negated().inverse().negated()
        if not self.is_positive:
            return Interval(0) if self.low >= 0 else Interval()
        low = 0 if self.high == math.inf else 1 / Fraction(self.high)
        return Interval(
            low, 1 / Fraction(self.low) if self.low else math.inf, self.high_open or not low, self.low_open
        )

    def within(self, other: Interval) -> Interval:
        low = max((self.low, self.low_open), (other.low, other.low_open))
        high = min((self.high, not self.high_open), (other.high, not other.high_open))
        return Interval(low[0], high[0], low[1], not high[1])

    def joined(self, other: Interval) -> Interval:
        low = min((self.low, self.low_open), (other.low, other.low_open))
        high = max((self.high, not self.high_open), (other.high, not other.high_open))
        return Interval(low[0], high[0], low[1], not high[1])

    def at_least(self, other: Interval) -> Interval:
        return (
            self.joined(other)
            .within(Interval(self.low, low_open=self.low_open))
            .within(Interval(other.low, low_open=other.low_open))
        )

    def settles(self, op: str) -> Symbolic | None:
        """Whether a number in it is at most 0, for `le`, or is 0, for `eq`."""
        if self.is_positive or (op == "eq" and self.is_negative):
            return FALSE
        return TRUE if self.high <= 0 and (op == "le" or self.low >= 0) else None


def point(value: Fraction | int) -> Interval:
    return _short(Interval(value, value))


def is_finite(end: Any) -> bool:
    return not isinstance(end, float)


def _sum(a: Any, b: Any) -> Any:
    return a if not is_finite(a) else b if not is_finite(b) else a + b


def _corner(a: Any, a_open: bool, b: Any, b_open: bool) -> tuple[Any, bool]:
    if a == 0 or b == 0:
        return 0, not ((a == 0 and not a_open) or (b == 0 and not b_open))
    if is_finite(a) and is_finite(b):
        return a * b, a_open or b_open
    return (math.inf if (a > 0) == (b > 0) else -math.inf), True


def _short(interval: Interval) -> Interval:
    """Widens ends that have grown long, which keeps a chain of products quick."""

    def below(end: Any) -> Any:
        if not is_finite(end) or end.denominator.bit_length() <= _MOST_BITS:
            return end
        scale = 1 << max(_MOST_BITS - 10 + end.denominator.bit_length() - end.numerator.bit_length(), 0)
        return Fraction(math.floor(end * scale), scale)

    return interval._replace(low=below(interval.low), high=-below(-interval.high))


def enclosure(op: str, data: Any, *operands: Fraction) -> Interval:
    """Where an irrational value lies."""
    if all(operand == 1 for operand in operands[:1]) and op != "exp":
        return point(int(op != "log"))
    if operands[-1] == 0 and op != "log":
        return point(int(op != "root"))
    if (value := approximately(op, data, operands)) is None:
        return Interval()
    slack = (abs(value) + (op == "log")) * _SLACK
    return _short(Interval(value - slack, value + slack))


def _rising(term: Symbolic, x: Interval, whole: Interval) -> Interval:
    low = enclosure(term.op, term.data, x.low).low if is_finite(x.low) else -math.inf
    high = enclosure(term.op, term.data, x.high).high if is_finite(x.high) else math.inf
    return Interval(low, high, x.low_open, x.high_open).within(whole)


class Simplifier:
    """Rewrites terms to ones that are equal wherever the facts hold."""

    def __init__(self, facts: Iterable[Symbolic]) -> None:
        self._stated: dict[Symbolic, Interval] = {}
        self._truths: dict[Symbolic, Symbolic] = {}
        self._simple: dict[Symbolic, Symbolic] = {}
        self._intervals: dict[Symbolic, Interval] = {}
        self._gaps: dict[tuple[Symbolic, Symbolic], Interval] = {}
        self.facts = list(dict.fromkeys(part for fact in facts for part in terms.conjuncts(fact)))
        for _ in range(2):  # What the first round settles can bare further facts.
            for fact in self._atomic(self.facts) * 2:
                self._learn(fact)
            self._simple.clear()
            self._intervals.clear()
            self._gaps.clear()
            plain = [self._inside(fact) for fact in self.facts]
            self.facts = list(
                dict.fromkeys(
                    [*self._atomic(self.facts), *(part for fact in plain for part in terms.conjuncts(fact))]
                )
            )

    @staticmethod
    def _atomic(facts: list[Symbolic]) -> list[Symbolic]:
        """Those that bounds are learnt from. They are kept as they are, since they would settle themselves."""
        return [fact for fact in facts if (fact.args[0] if fact.op == "not" else fact).op in ("le", "eq")]

    def _inside(self, fact: Symbolic) -> Symbolic:
        atom = fact.args[0] if fact.op == "not" else fact
        if atom.op not in ("le", "eq"):
            return self.simplified(fact)
        plain = terms.rebuilt(atom, [self.simplified(arg) for arg in atom.args])
        return plain if atom is fact else ~plain

    def _learn(self, fact: Symbolic) -> None:
        atom = fact.args[0] if fact.op == "not" else fact
        if atom in self._truths and len(terms.linear(atom.args[0] - atom.args[1])[0]) < 2:
            return
        self._truths[atom] = TRUE if atom is fact else FALSE
        if atom.op == "eq" and atom is not fact:
            return
        gap = (
            Interval(0, 0)
            if atom.op == "eq"
            else Interval(high=0)
            if atom is fact
            else Interval(0, low_open=True)
        )
        if scaled := _scaled(atom.args[0] - atom.args[1]):
            key, times, offset = scaled
            found = gap.plus(point(-offset)).times(point(1 / times))
            self._state(key, found)
            atoms, _ = terms.linear(key)
            for each in atoms if len(atoms) > 1 else ():  # `i > g` and `g > 0` give `i > 0`.
                rest = found
                for other in atoms.keys() - {each}:
                    rest = rest.plus(self._stated.get(other, Interval()).times(point(-atoms[other])))
                self._state(each, rest.times(point(1 / atoms[each])))

    def _state(self, term: Symbolic, interval: Interval) -> None:
        self._stated[term] = interval.within(self._stated.get(term, Interval()))

    def simplified(self, root: Symbolic) -> Symbolic:
        for term in terms.under(root, enter=lambda term: term not in self._simple):
            if term not in self._simple:
                plain = self._truths.get(term)
                if plain is None:
                    plain = self._settled(terms.rebuilt(term, [self._simple[arg] for arg in term.args]))
                self._simple[term] = plain
        return self._simple[root]

    def _settled(self, term: Symbolic) -> Symbolic:
        if term.op in ("le", "eq"):
            found = self._truths[term] if term in self._truths else self._gap(*term.args).settles(term.op)
            return term if found is None else found
        if term.op in ("min", "max"):
            a, b = term.args
            gap = self._gap(a, b)
            if gap.high <= 0 or gap.low >= 0:
                return a if (gap.high <= 0) == (term.op == "min") else b
        if term.op in ("symbol", "floor") and (known := self.of(term)).low == known.high:
            return terms.const(known.low)
        return term

    def _gap(self, a: Symbolic, b: Symbolic) -> Interval:
        """Where `a - b` lies. Two sides of one shape, such as a value at two rates, are compared part by part."""
        if a is b:
            return point(0)
        if (a, b) not in self._gaps:
            found = self.of(a - b)
            if a.op == b.op != "symbol" and a.args and a.data == b.data:
                found = found.within(self._parallel(a, b))
            self._gaps[a, b] = found
        return self._gaps[a, b]

    def _parallel(self, a: Symbolic, b: Symbolic) -> Interval:
        if a.op == "if":
            alike = a.args[0] is b.args[0]
            return (
                self._gap(a.args[1], b.args[1]).joined(self._gap(a.args[2], b.args[2]))
                if alike
                else Interval()
            )
        first, last = self._gap(a.args[0], b.args[0]), self._gap(a.args[-1], b.args[-1])
        bases = self.of(a.args[0]).joined(self.of(b.args[0]))
        stretched = first.times(Interval(0, low_open=True))  # Of the same sign.
        match a.op:
            case "add":
                return first.plus(last)
            case "mul":
                return first.times(self.of(a.args[1])).plus(self.of(b.args[0]).times(last))
            case "min" | "max":
                return first.joined(last)
            case "floor":
                return first.times(Interval(0))
            case "inverse" if bases.is_positive:
                return stretched.negated()
            case "pow" | "root" if bases.low >= 0:
                return stretched
            case "exp" | "log" if a.op == "exp" or bases.is_positive:
                return stretched
        return Interval()

    def of(self, root: Symbolic) -> Interval:
        known = self._intervals
        for term in terms.under(root, enter=lambda term: term not in known):
            if term not in known:
                found = self._interval(term, [known[arg] for arg in term.args])
                if term.op not in ("const", "truth", "le", "eq", "and", "not") and (scaled := _scaled(term)):
                    key, times, offset = scaled
                    if key in self._stated:
                        found = found.within(self._stated[key].times(point(times)).plus(point(offset)))
                known[term] = _whole(found) if term.whole else found
        return known[root]

    def _interval(self, term: Symbolic, parts: list[Interval]) -> Interval:
        match term.op:
            case "const":
                return point(term.data)
            case "add":
                atoms, offset = terms.linear(term)
                found = point(offset)
                for atom, times in atoms.items():  # What cancels does not widen it.
                    found = found.plus(self._intervals.get(atom, Interval()).times(point(times)))
                return found.within(parts[0].plus(parts[1]))
            case "mul":
                return parts[0].raised(2) if term.args[0] is term.args[1] else parts[0].times(parts[1])
            case "pow":
                return parts[0].raised(term.data)
            case "inverse":
                return parts[0].inverse()
            case "floor":
                return Interval(*(math.floor(end) if is_finite(end) else end for end in parts[0][:2])).within(
                    parts[0]._replace(low=-math.inf)
                )
            case "max":
                return parts[0].at_least(parts[1])
            case "min":
                return parts[0].negated().at_least(parts[1].negated()).negated()
            case "if":
                return parts[1].joined(parts[2])
            case "root":
                return _rising(term, parts[0], Interval(0)) if parts[0].low >= 0 else Interval(0)
            case "exp":
                return _rising(term, parts[0], Interval(0, low_open=True))
            case "log" if parts[0].is_positive:
                return _rising(term, parts[0], Interval())
            case "power" if parts[0].is_positive:
                return _power(*parts)
        return Interval()


def _power(base: Interval, exponent: Interval) -> Interval:
    found = Interval(0, low_open=True)
    if base.low > 0 and all(is_finite(end) for end in (*base[:2], *exponent[:2])):
        corners = [enclosure("power", None, b, e) for b in base[:2] for e in exponent[:2]]
        found = found.within(Interval(min(each.low for each in corners), max(each.high for each in corners)))
    sign = base.plus(point(-1)).times(exponent)
    if sign.low >= 0:
        found = found.within(Interval(1, low_open=sign.is_positive))
    return found.within(Interval(high=1, high_open=sign.is_negative)) if sign.high <= 0 else found


def _whole(interval: Interval) -> Interval:
    def above(end: Any, is_open: bool) -> Any:
        return end if not is_finite(end) else math.floor(end) + 1 if is_open else math.ceil(end)

    return Interval(above(interval.low, interval.low_open), -above(-interval.high, interval.high_open))


def _scaled(term: Symbolic) -> tuple[Symbolic, Fraction, Fraction] | None:
    """The term as `key * times + offset`, with one key for all such terms."""
    atoms, offset = terms.linear(term)
    if not atoms:
        return None
    times = atoms[min(atoms, key=lambda atom: atom.serial)]
    return (next(iter(atoms)) if len(atoms) == 1 else terms.canonical((term - offset) / times)), times, offset
