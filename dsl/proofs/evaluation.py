"""Evaluates a graph on symbols. Sums and recurrences are unrolled, so their ranges must be known."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import cache, cached_property, reduce
from typing import Literal, assert_never

from attrs import define, field, frozen

from ..graph import nodes
from ..graph.claims import Claim, Unknown
from ..graph.lookups import range_end
from ..graph.nodes import Expr, Labels, Range, Rule
from ..graph.operations import ROUNDINGS, Operation
from ..graph.tables import MEMBER, SCENARIO, Axis, Table
from ..graph.units import Kind
from . import keys, terms
from .algebra import FAULT, BeyondReach, Exact, Guarded, applied, chosen
from .bounds import Simplifier
from .terms import FALSE, ONE, TRUE, ZERO, Symbol, Symbolic, canonical, const, equal, every, exact

Position = Mapping[Axis, Guarded]
# A case in which a claim has a value: at any label, at one after a career's first, or at all of a career's.
Example = Literal["any", "later", "whole"]
NEUTRAL = {"sum": ZERO, "product": ONE}
LONGEST_UNROLLED = 600
_DAYS = -719_162, 2_932_896


class OpenRange(Exception):
    """A range, or a step of a recurrence, depends on symbols."""

    def __init__(
        self, term: Symbolic, axis: Axis | None = None, start: int | None = None, way: int = 1
    ) -> None:
        self.term, self.axis = term, axis
        self.start, self.way = start, way  # Where the range has one label, and which way it grows from there.


@frozen
class Specialisation:
    """What has been settled about the unknowns, so that ranges can be unrolled."""

    held: frozenset[str] = frozenset()  # Inputs that keep the plan's value.
    grains: Mapping[str, Fraction] = field(factory=dict)  # Unknowns that are whole multiples of these.
    values: Mapping[Symbolic, Symbolic] = field(factory=dict)  # For the symbols of unknowns.
    ends: Mapping[Symbolic, Symbolic] = field(factory=dict)
    instances: tuple[
        tuple[tuple[Axis, Symbolic], ...], ...
    ] = ()  # More labels at which the assumptions are stated.
    seeking: Example | None = None  # The goals then deny that there is such a case.


@define(eq=False)
class Footprint:
    """What an evaluation met on its way."""

    facts: list[Symbolic] = field(factory=list)
    entries: dict[Symbolic, Guarded] = field(
        factory=dict
    )  # Each symbol of an unknown, with what it stands for.
    limits: dict[Symbolic, Symbolic] = field(factory=dict)
    ties: list[Symbolic] = field(factory=list)  # That an unknown which is not set has its default's value.
    points: dict[str, list[Position]] = field(factory=lambda: defaultdict(list))  # Where each rule was read.
    keyed: dict[Symbolic, bool] = field(
        factory=dict
    )  # Free labels that met keys, and whether all were bands.
    unrolled: dict[Axis, tuple[Fraction, Fraction]] = field(factory=dict)
    open_ends: list[Symbolic] = field(factory=list)  # Ends of ranges that depend on symbols.
    rounds: bool = False
    has_career: bool = False  # Whether a range that depends on the member has more than one label.


class Evaluator:
    def __init__(self, claim: Claim, case: Specialisation, record: Footprint) -> None:
        self.claim, self.graph, self.case, self.record = claim, claim.graph, case, record
        self._known: dict[Hashable, Guarded | None] = {}
        self._within: list[nodes.Recurrence] = []
        self._premises: list[Symbolic] | None = None
        dates = [name for name, each in claim.unknowns.items() if each.rule.unit.kind is Kind.DATE]
        self._dates = set(filter(claim.may_hold, dates)) - case.held
        self._bounds: dict[int, Simplifier] = {}

    def assume(self, premises: list[Symbolic]) -> None:
        """From now on, the ends of ranges are simplified by what these imply."""
        self._premises = premises

    def _plain(self, term: Symbolic) -> Symbolic:
        if self._premises is None or all(
            atom.op == "symbol" and atom.data.kind != "unknown" for atom in terms.linear(term)[0]
        ):
            return canonical(term)
        limits = [
            limit for entry, limit in self.record.limits.items() if all(label is ZERO for label in entry.args)
        ]
        if len(limits) not in self._bounds:
            self._bounds[len(limits)] = Simplifier([*self._premises, *limits])
        return canonical(self._bounds[len(limits)].simplified(term))

    def value(self, expr: Expr, point: Position) -> Guarded:
        if isinstance(expr, nodes.Const):
            return Guarded(const(expr.value))
        axes = self.graph.axes(expr)
        key = expr.rule if isinstance(expr, nodes.Ref) else expr, *[point[axis] for axis in axes]
        if key not in self._known:
            self._known[key] = None
            self._known[key] = self._compute(expr, {axis: point[axis] for axis in axes})
        if (found := self._known[key]) is None:
            raise BeyondReach("a rule would depend on itself")
        return found

    def _compute(self, expr: Expr, point: Position) -> Guarded:
        match expr:
            case nodes.Apply():
                operands = [self.value(operand, point) for operand in expr.operands]
                self.record.rounds |= expr.operation in ROUNDINGS and operands[0].term.op != "const"
                return self.operation(expr.operation, operands)
            case nodes.Label():
                return point[expr.axis]
            case nodes.Ref():
                self.record.points[expr.rule].append(point)
                return self._rule(self.graph.rules[expr.rule], point)
            case nodes.Lookup():
                return self._lookup(
                    expr.table, point, lambda place: Guarded(const(exact(float(expr.table.values[place]))))
                )
            case nodes.Column():
                cells = self.claim.members.columns.get(expr.name) if self.claim.members else None
                cell = math.nan if cells is None else float(cells[int(point[MEMBER].term.data)])
                if expr.present:
                    return Guarded(ZERO if math.isnan(cell) else ONE)
                return FAULT if math.isnan(cell) else Guarded(const(exact(cell)))
            case nodes.If():
                return self._branch(expr.condition, point, expr.then, expr.otherwise)
            case nodes.Check():
                return self._branch(expr.condition, point, expr.value, None)
            case nodes.At():
                inner = self.graph.axes(expr.body)
                moved = {axis: self.value(label, point) for axis, label in expr.labels if axis in inner}
                return self.value(
                    expr.body,
                    {**point, **{a: Guarded(canonical(v.term), v.defined) for a, v in moved.items()}},
                )
            case nodes.Reduce():
                return self._reduce(expr, point)
            case nodes.Const():
                return Guarded(const(expr.value))
            case nodes.Varies() | nodes.Variant():
                raise TypeError("no finished graph holds this")
        assert_never(expr)

    def operation(self, name: Operation, operands: list[Guarded]) -> Guarded:
        return applied(name, operands)

    def _branch(self, condition: Expr, point: Position, then: Expr, otherwise: Expr | None) -> Guarded:
        flag = self.value(condition, point)
        if flag.defined is FALSE:
            return FAULT
        truth = terms.is_true(flag.term)
        first = FAULT if truth is FALSE else self.value(then, point)
        second = FAULT if truth is TRUE or otherwise is None else self.value(otherwise, point)
        return only(flag.defined, chosen(truth, first, second))

    # Rules

    def _rule(self, rule: Rule, point: Position) -> Guarded:
        held = self.covers(rule.domains, point)
        if held is FALSE:
            return FAULT
        unknown = self.claim.unknown(rule.name)
        if unknown and (name := unknown.rule.original or unknown.rule.name) not in self.case.held:
            found = self._unknown(name, unknown, rule, point)
        elif rule.name in self.graph.recurrences and rule.domains:
            found = self.recurrent(rule, point)
        else:
            found = self.value(rule.body, point)
        has = {}
        for axis, domain in rule.domains.items():
            if probe := self._probe(axis, point[axis].term, banded=False):
                has[probe.free] = self._within_domain(domain, probe.label, point)
        # The rule states its range, so what it lacks within that is a fault.
        return Guarded(found.term, keys.marked(held, has) & keys.unmarked(found.defined, has))

    def recurrent(self, rule: Rule, point: Position) -> Guarded:
        recurrence = self.graph.recurrences[rule.name]
        for axis, domain in rule.domains.items():
            labels, label = self.labels(axis, domain, point), point[axis].term
            if label.op != "const":
                if recurrence in self._within or len(labels) > LONGEST_UNROLLED:
                    raise OpenRange(label)
                found = FAULT
                for each in labels:
                    there = self.value(nodes.Ref(rule.name), {**point, axis: Guarded(each)})
                    found = chosen(equal(label, each), there, found)
                return found
        self._within.append(recurrence)
        value = self.value(rule.body, point)
        self._within.pop()
        return value

    def _free(self, name: str, unknown: Unknown, rule: Rule, point: Position) -> Guarded:
        if not set(unknown.axes) <= set(point):
            raise BeyondReach(f"a `with` takes an axis away from `{rule.title}`")
        labels, table = [point[axis] for axis in unknown.axes], unknown.table
        for read in terms.symbols(*(label.term for label in labels)) if self._dates else ():
            if read.data.name in self._dates:  # A date that says which years are read is like a range.
                raise OpenRange(read)
        if table and any(each.banded for each in table.keys):

            def entry(place: tuple[int, ...]) -> Guarded:
                starts = {
                    a: const(exact(k.labels[at]))
                    for a, k, at in zip(table.axes, table.keys, place, strict=True)
                }
                return self._entry(name, unknown, [starts.get(a, point[a].term) for a in unknown.axes], point)

            return self._lookup(table, point, entry)
        there = self._lookup(table, point, lambda _: Guarded(ZERO)).defined if table else TRUE
        if there is FALSE:
            return FAULT
        value = self._entry(name, unknown, [label.term for label in labels], point)
        return only(there & every(label.defined for label in labels), value)

    def _unknown(self, name: str, unknown: Unknown, rule: Rule, point: Position) -> Guarded:
        """It is set freely, or else it follows its default. The claim has to hold either way."""
        if rule.original and self._has_varied_limit(unknown, rule.name.removeprefix(rule.original)):
            raise BeyondReach(f"a `with` changes a limit of `{rule.title}`")
        free = self._free(name, unknown, rule, point)
        if not unknown.present:
            return free
        default = unknown.default(rule)
        only_faults_differ = rule.role == "input" and not unknown.is_varied  # Any value, it may be set to.
        if only_faults_differ and self.claim.no_faults:
            return free
        usual = FAULT if default is None else self.value(default, point)
        if only_faults_differ and usual.defined is TRUE:
            return free
        given = terms.is_true(self.value(nodes.Ref(unknown.present), point).term)
        if rule.name != unknown.rule.name or (rule.role == "column" and usual.term.op == "const"):
            return chosen(given, free, usual)
        # One symbol stands for it either way, which keeps branches out of the algebra.
        self.record.ties.append(given | ~usual.defined | equal(free.term, usual.term))
        if rule.role not in ("input", "column"):  # `for any` asks for values in place of its own faults.
            return free
        return Guarded(free.term, terms.either_way(given, free.defined, usual.defined))

    def _has_varied_limit(self, unknown: Unknown, suffix: str) -> bool:
        limits = [limit for limit in (unknown.least, unknown.most) if limit]
        return any(name + suffix in self.graph.rules for name in self.claim.needs(limits))

    def _entry(self, name: str, unknown: Unknown, labels: list[Symbolic], point: Position) -> Guarded:
        unit, grain = unknown.rule.unit, self.case.grains.get(name)
        counted = unit.kind in (Kind.FLAG, Kind.CATEGORY, Kind.DATE)
        entry = terms.symbol(Symbol(name, "unknown", counted or grain is not None), *labels)
        value = self.case.values.get(entry, entry) * (grain or 1)
        limits = TRUE
        if counted:
            least, most = _DAYS if unit.kind is Kind.DATE else (0, len(unit.labels or "01") - 1)
            limits = (value >= least) & (value <= most)
        for limit, holds in ((unknown.least, Symbolic.__ge__), (unknown.most, Symbolic.__le__)):
            if limit and set(self.graph.axes(limit)) <= set(point):
                bound = self.value(limit, point)
                limits = limits & terms.implies(bound.defined, holds(value, bound.term))
        self.record.entries[entry], self.record.limits[entry] = Guarded(value), limits
        return Guarded(value)

    def _lookup(self, table: Table, point: Position, cell: Callable[[tuple[int, ...]], Guarded]) -> Guarded:
        labels = [point[axis].term for axis in table.axes]
        found, has = keys.looked_up(table, labels, cell), dict[Symbolic, Symbolic]()
        for place, axis in enumerate(table.axes):
            if probe := self._probe(axis, labels[place], banded=table.keys[place].banded):
                others = [label if label.op == "const" else None for label in labels]
                there = keys.has(table, [*others[:place], probe.label, *others[place + 1 :]])
                has[probe.free] = has.get(probe.free, TRUE) & there
        defined = every(point[axis].defined for axis in table.axes) & keys.marked(found.defined, has)
        return Guarded(found.term, defined)

    def _probe(self, axis: Axis, label: Symbolic, *, banded: bool) -> keys.Probe | None:
        probe = keys.probe(axis, label, lambda free: free in self._keyed_axes)
        if probe:
            self.record.keyed[probe.free] = banded and self.record.keyed.get(probe.free, True)
        return probe

    @cached_property
    def _keyed_axes(self) -> set[Axis]:
        """The axes that a table or a range of the conclusions runs along."""
        read = [each.expr for each in self.claim.conclusions]
        tables = [part.table for part in self.claim.parts(read) if isinstance(part, nodes.Lookup)]
        found = {axis for table in tables if table.name for axis in table.axes}
        for name in self.claim.needs(read):
            unknown = self.claim.unknown(name)
            found.update(
                self.graph.rules[name].domains, unknown.table.axes if unknown and unknown.table else ()
            )
        return found

    # Ranges

    def ends(self, domain: Range, point: Position) -> tuple[Guarded, Guarded]:
        return self._end(domain.first, point), self._end(domain.last, point)

    def _end(self, expr: Expr, point: Position) -> Guarded:
        value, algebra = self.value(expr, point), Exact()
        term = self._plain(value.term)
        atoms, offset = terms.linear(term)
        if (
            len(atoms) == 1
            and offset.denominator == 1
            and not term.whole
            and next(iter(atoms)) in self.record.entries
        ):
            raise OpenRange(term)
        # An end that is surely whole is not held to the engine's limit on the length of a range.
        end = term if term.whole else canonical(range_end(algebra, term))
        end = self.case.ends.get(end, end)
        if end.op != "const":
            self.record.open_ends.append(end)
        return Guarded(end, value.defined & algebra.defined)

    def covers(self, domains: Mapping[Axis, Range | Labels], point: Position) -> Symbolic:
        held = TRUE
        for axis, domain in domains.items():
            ends = self.ends(domain, point) if isinstance(domain, Range) else ()
            held = held & every(each.defined for each in (point[axis], *ends))
            held = held & self._within_domain(domain, point[axis].term, point)
        return held

    def _within_domain(self, domain: Range | Labels, label: Symbolic, point: Position) -> Symbolic:
        if isinstance(domain, Labels):
            return keys.among(domain.labels, label)
        first, last = self.ends(domain, point)
        return terms.is_whole(label) & (label >= first.term) & (label <= last.term)

    def labels(self, axis: Axis, domain: object, point: Position) -> list[Symbolic]:
        if isinstance(domain, Labels):
            found = [exact(label) for label in domain.labels]
        elif isinstance(domain, Range):
            first, last = (end.term for end in self.ends(domain, point))
            for end, other, way in ((first, last, -1), (last, first, 1)):
                if end.op != "const":
                    raise OpenRange(end, axis, int(other.data) if other.op == "const" else None, way)
            is_members = MEMBER in (*self.graph.axes(domain.first), *self.graph.axes(domain.last))
            self.record.has_career |= is_members and last.data > first.data
            return self._run(axis, int(first.data), int(last.data))
        else:
            return _run(0, self.claim.members.size - 1 if self.claim.members else 0)
        self._note(axis, found[0], found[-1])
        return [const(label) for label in found]

    def _run(self, axis: Axis, first: int, last: int) -> list[Symbolic]:
        if first <= last:
            self._note(axis, Fraction(first), Fraction(last))
        return _run(first, last)

    def _note(self, axis: Axis, first: Fraction, last: Fraction) -> None:
        least, most = self.record.unrolled.get(axis, (first, last))
        self.record.unrolled[axis] = min(least, first), max(most, last)

    def _reduce(self, expr: nodes.Reduce, point: Position) -> Guarded:
        if not isinstance(expr.domain, Range):
            return self.total(expr, point)
        first, last = self.ends(expr.domain, point)
        is_end = isinstance(expr.body, nodes.Label) and expr.body.axis == expr.axis and not expr.where
        if is_end and expr.reduction in ("min", "max"):
            found = Guarded((first if expr.reduction == "min" else last).term, first.term <= last.term)
        else:
            found = FAULT if first.defined & last.defined is FALSE else self.total(expr, point)
        return only(first.defined & last.defined, found)

    def summand(self, expr: nodes.Reduce, point: Position, label: Symbolic) -> tuple[Symbolic, Guarded]:
        """Whether this label counts, and its term."""
        point = {**point, expr.axis: Guarded(label)}
        flag = self.value(expr.where, point) if expr.where else Guarded(ONE)
        counts = terms.is_true(flag.term)
        neutral = Guarded(NEUTRAL.get(expr.reduction, ZERO))
        term = neutral if counts is FALSE else chosen(counts, self.value(expr.body, point), neutral)
        return counts, only(flag.defined, term)

    def total(self, expr: nodes.Reduce, point: Position) -> Guarded:
        parts = [self.summand(expr, point, label) for label in self.labels(expr.axis, expr.domain, point)]
        if expr.axis == SCENARIO:
            self._note(Axis("scenarios"), Fraction(1), Fraction(len(parts)))
        defined = every(value.defined for _, value in parts)
        if expr.reduction in NEUTRAL:
            combine = terms.add if expr.reduction == "sum" else terms.mul
            return Guarded(
                reduce(combine, [value.term for _, value in parts], NEUTRAL[expr.reduction]), defined
            )
        if expr.rank:
            return only(
                defined, _ranked([(counts, v.term) for counts, v in parts], self.value(expr.rank, point))
            )
        best, seen = ZERO, FALSE
        for counts, value in parts:
            better = terms.choose(seen, terms.extreme(expr.reduction, best, value.term), value.term)
            best, seen = terms.choose(counts, better, best), seen | counts
        return Guarded(best, defined & seen)


def only(truth: Symbolic, value: Guarded) -> Guarded:
    return Guarded(value.term, truth & value.defined)


@cache
def _run(first: int, last: int) -> list[Symbolic]:
    return [const(label) for label in range(first, last + 1)]


def _ranked(parts: list[tuple[Symbolic, Symbolic]], rank: Guarded) -> Guarded:
    found = FAULT
    for counts, term in parts:
        below = sum([terms.choose(also & (other < term), ONE, ZERO) for also, other in parts], ZERO)
        up_to = sum([terms.choose(also & (other <= term), ONE, ZERO) for also, other in parts], ZERO)
        found = chosen(counts & (below < rank.term) & (rank.term <= up_to), Guarded(term), found)
    return only(rank.defined & terms.is_whole(rank.term), found)
