"""Evaluates sums and recurrences over ranges of any length. Each becomes a symbol, with facts about it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial

from ..graph import nodes
from ..graph.claims import Claim
from ..graph.nodes import Range, Rule
from ..graph.operations import Operation
from . import terms
from .algebra import Guarded, applied, chosen
from .evaluation import LONGEST_UNROLLED, NEUTRAL, Evaluator, Footprint, OpenRange, Position, Specialisation
from .terms import Symbol, Symbolic, canonical, equal, every, implies

# Each operation of the calendar, and whether it can be a fault.
_CALENDAR = {"year_of": False, "month_of": False, "day_of": False, "make_date": True, "date_of_day": True}
_Candidate = Callable[[Guarded], Symbolic]
# What is tried as an invariant of every recurrence, and as a property of every term of a sum.
_CANDIDATES: tuple[_Candidate, ...] = (
    lambda value: value.defined,
    lambda value: value.defined & (value.term >= 0),
    lambda value: value.defined & (value.term > 0),
)
_WITHOUT_FAULTS: tuple[_Candidate, ...] = (
    lambda value: implies(value.defined, value.term >= 0),
    lambda value: implies(value.defined, value.term > 0),
)


class Inductive(Evaluator):
    """With `moved`, it evaluates the plan as it would be with another value of that unknown."""

    def __init__(
        self, claim: Claim, case: Specialisation, record: Footprint, moved: str | None = None
    ) -> None:
        super().__init__(claim, case, record)
        self._moved = moved
        self._candidates = _WITHOUT_FAULTS if claim.no_faults else _CANDIDATES
        self._waiting: list[tuple[Callable[[], None], Callable[[], None]]] = []
        self._met: set[Symbolic] = set()

    def unfold(self, *, invariants: bool = False) -> None:
        """States the equation of each symbol met so far, which meets those one step further."""
        waiting, self._waiting = self._waiting, []
        for equation, invariant in waiting:
            equation()
            if invariants:
                invariant()

    def _opaque(
        self, name: str, keys: tuple[Hashable, Hashable], labels: list[Symbolic], level: int
    ) -> Guarded:
        value = terms.symbol(Symbol(name, "opaque", key=keys[0], level=level), *labels)
        flag = terms.symbol(Symbol(f"{name} has a value", "opaque", key=keys[1], level=level), *labels)
        return Guarded(value, flag > 0)

    def _state(self, premise: Symbolic, symbol: Guarded, value: Guarded) -> None:
        alike = implies(symbol.defined, value.defined & equal(symbol.term, value.term))
        self.record.facts.append(implies(premise, alike & implies(value.defined, symbol.defined)))

    def _is_short(self, domain: object, point: Position) -> bool:
        if not isinstance(domain, Range):
            return True
        first, last = (end.term for end in self.ends(domain, point))
        return first.op == last.op == "const" and last.data - first.data <= LONGEST_UNROLLED

    def operation(self, name: Operation, operands: list[Guarded]) -> Guarded:
        """An induction need only know that the same date has the same year. Its arithmetic would swamp z3."""
        if name not in _CALENDAR or all(operand.term.op == "const" for operand in operands):
            return super().operation(name, operands)
        labels = [canonical(operand.term) for operand in operands]
        found = terms.symbol(Symbol(name, "opaque", whole=True), *labels)
        exists = self._opaque(name, (None, None), labels, 0).defined if _CALENDAR[name] else terms.TRUE
        return Guarded(found, every(operand.defined for operand in operands) & exists)

    # Recurrences

    def recurrent(self, rule: Rule, point: Position) -> Guarded:
        if all(point[a].term.op == "const" and self._is_short(d, point) for a, d in rule.domains.items()):
            return super().recurrent(rule, point)
        plain = {axis: Guarded(label.term) for axis, label in point.items()}
        found = self._step(rule, plain)
        if found.defined not in self._met:
            self._met.add(found.defined)
            self._waiting.append(
                (partial(self._equation, rule, plain), partial(self._invariants, rule, plain))
            )
        return Guarded(found.term, every(label.defined for label in point.values()) & found.defined)

    def _step(self, rule: Rule, point: Position) -> Guarded:
        # Moving an unknown that only ends the range leaves the values within the range as they were.
        reads = (
            [self.graph.rules[name] for name in self.claim.needs([rule.body], ranges=False)]
            if self._moved
            else []
        )
        changed = any((each.original or each.name) == self._moved for each in reads)
        labels = [label.term for label in point.values()]
        return self._opaque(rule.name, (changed, self._moved), labels, 0)

    def _body(self, rule: Rule, point: Position) -> tuple[Guarded, list[Position]]:
        """One step, and the labels at which it reads the rule itself."""
        recurrence = self.graph.recurrences[rule.name]
        probe = Inductive(self.claim, self.case, Footprint(), self._moved)
        probe.value(rule.body, point)
        for name in recurrence.rules():
            for read in probe.record.points[name]:
                # The compiler found an order for the plan's own steps, and another step may have none.
                for axis in read.keys() & rule.domains.keys():
                    step = canonical(read[axis].term - point[axis].term)
                    if read[axis].term.op != "const" and any(
                        s.data.kind == "unknown" for s in terms.symbols(step)
                    ):
                        raise OpenRange(step)
        return self.value(rule.body, point), probe.record.points[rule.name]

    def _equation(self, rule: Rule, point: Position) -> None:
        self._state(self.covers(rule.domains, point), self._step(rule, point), self._body(rule, point)[0])

    def _invariants(self, rule: Rule, point: Position) -> None:
        """If a candidate fails anywhere, there is a first step at which it does."""
        if self.graph.recurrences[rule.name].rules() != [rule.name]:
            return
        others = tuple(label for axis, label in point.items() if axis not in rule.domains)
        for place, holds in enumerate(self._candidates):
            key = rule.name, place, others, self._moved
            level = max([label.term.level for label in point.values()])
            first = {
                **point,
                **{
                    a: Guarded(terms.symbol(Symbol(a.name, "opaque", True, key, level))) for a in rule.domains
                },
            }
            if not all(isinstance(domain, Range) for domain in rule.domains.values()):
                return
            body, reads = self._body(rule, first)
            before = [
                implies(
                    self.covers(rule.domains, at) & self._is_earlier(rule, at, first),
                    holds(self.value(nodes.Ref(rule.name), at)),
                )
                for at in reads
                if all(v.defined is terms.TRUE and v.term.level <= level for v in at.values())
            ]
            fails = self.covers(rule.domains, point) & ~holds(self._step(rule, point))
            self.record.facts.append(
                implies(fails, self.covers(rule.domains, first) & ~holds(body) & every(before))
            )

    def _is_earlier(self, rule: Rule, at: Position, step: Position) -> Symbolic:
        """A clause may read a fixed label, or move along an axis that the recurrence does not run along."""
        recurrence = self.graph.recurrences[rule.name]
        gap = at[recurrence.axis].term - step[recurrence.axis].term
        alike = every(equal(at[axis].term, step[axis].term) for axis in at if axis not in rule.domains)
        return alike & (gap < 0 if recurrence.forward else gap > 0)

    # Sums and products

    def total(self, expr: nodes.Reduce, point: Position) -> Guarded:
        if expr.reduction not in NEUTRAL or self._is_short(expr.domain, point):
            return super().total(expr, point)
        assert isinstance(expr.domain, Range)
        first, last = self.ends(expr.domain, point)
        return self._partial(expr, point, first.term, last.term)

    def _partial(self, expr: nodes.Reduce, point: Position, first: Symbolic, last: Symbolic) -> Guarded:
        """Two sums are one symbol if their terms are the same at a counter that neither of them mentions."""
        inner = {*self.graph.axes(expr.body), *(self.graph.axes(expr.where) if expr.where else ())} - {
            expr.axis
        }
        level = 1 + max([0, *[part.level for axis in inner for part in point[axis]]])
        _, term = self.summand(expr, point, terms.symbol(Symbol("counter", "opaque", True, level=level)))
        found = self._opaque(expr.reduction, (term, term), [canonical(first), canonical(last)], level)
        if found.defined not in self._met:
            self._met.add(found.defined)
            self._state(first > last, found, Guarded(NEUTRAL[expr.reduction]))
            arguments = expr, point, found, first, last
            self._waiting.append((partial(self._last_term, *arguments), partial(self._some_term, *arguments)))
        return found

    def _last_term(
        self, expr: nodes.Reduce, point: Position, found: Guarded, first: Symbolic, last: Symbolic
    ) -> None:
        parts = [self._partial(expr, point, first, last - 1), self.summand(expr, point, last)[1]]
        whole = chosen(
            first <= last, applied(nodes.COMBINED[expr.reduction], parts), Guarded(NEUTRAL[expr.reduction])
        )
        self._state(terms.TRUE, found, whole)

    def _some_term(
        self, expr: nodes.Reduce, point: Position, found: Guarded, first: Symbolic, last: Symbolic
    ) -> None:
        """The first term comes off like the last. A total that lacks a property has a term that lacks it."""
        parts = [self.summand(expr, point, first)[1], self._partial(expr, point, first + 1, last)]
        self._state(first <= last, found, applied(nodes.COMBINED[expr.reduction], parts))
        for place, holds in enumerate(self._candidates):
            label = terms.symbol(Symbol("term", "opaque", True, (found, place), found.term.level))
            lacking = (first <= label) & (label <= last) & ~holds(self.summand(expr, point, label)[1])
            self.record.facts.append(implies((first <= last) & ~holds(found), lacking))
