"""Turns a claim into facts and goals: one goal for each conclusion at each of its labels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice, product

from attrs import define, evolve, field, frozen

from ..graph.claims import Claim, Condition
from ..graph.nodes import Apply, At, Label, Lookup, Range, Reduce, Ref, bounds, rule_parts, walk
from ..graph.tables import MEMBER, Axis
from ..graph.units import Kind
from . import terms
from .algebra import BeyondReach, Value
from .evaluation import LONGEST_UNROLLED, Case, Evaluator, Point, Record
from .induction import Inductive
from .notation import RELATIONS
from .terms import FALSE, TRUE, Symbol, Term, every, implies, is_true

_MOST_INSTANCES = 1_500
_MOST_CROSSED = 200


@frozen
class Method:
    """How ranges are dealt with. The default unrolls them all."""

    general: bool = False  # Ranges that are long, or that depend on symbols, keep a symbol for their label.
    every_range: bool = False  # So do short ones.
    step: int = 0  # The conclusions are assumed at the label this far along.
    over: Term | None = None  # Or they are assumed for one less of this symbol.
    depth: int = 1
    invariants: bool = False


@frozen(eq=False)
class Goal:
    condition: Condition
    point: Point
    ranged: Term  # Whether the ends of its ranges have values.
    premise: Term  # Whether the claim speaks of this point.
    defined: Term
    conclusion: Term

    @property
    def truth(self) -> Term:
        """What has to be shown."""
        return self.ranged & implies(self.premise, self.conclusion)


@define(eq=False)
class Obligation:
    claim: Claim
    case: Case
    method: Method
    record: Record = field(factory=Record)
    goals: list[Goal] = field(factory=list)
    premises: list[tuple[Condition, Point, Term]] = field(factory=list)
    hypotheses: list[Term] = field(factory=list)
    labels: dict[Axis, Term] = field(factory=dict)  # The symbols that stand for any label of a range.
    sides: dict[Condition, tuple[str, Term, Term]] = field(factory=dict)

    def scoped(self) -> list[Term]:
        """The assumptions, and the limits of the unknowns' types."""
        settled = [
            terms.equal(end, value) for end, value in (*self.case.values.items(), *self.case.ends.items())
        ]
        return [*self.record.limits.values(), *settled, *(truth for _, _, truth in self.premises)]

    def facts(self) -> list[Term]:
        return [*self.scoped(), *self.record.facts]


def obligation(claim: Claim, case: Case, method: Method, reading: Term = TRUE) -> Obligation:
    """The facts include the limits of the unknowns in `reading`, though no conclusion may read them."""
    return _Builder(Obligation(claim, case, method)).build(reading)


class _Builder:
    def __init__(self, made: Obligation) -> None:
        self._made, self._claim, self._method = made, made.claim, made.method
        self._evaluator = (Inductive if made.method.general else Evaluator)(
            made.claim, made.case, made.record
        )
        self._stepped: dict[Condition, set[Axis]] = {each: set() for each in made.claim.conclusions}

    def build(self, reading: Term) -> Obligation:
        made = self._made
        for symbol in terms.symbols(reading):
            if symbol.data.kind == "unknown":
                unknown = self._claim.unknowns[symbol.data.name]
                self._evaluator.value(
                    Ref(unknown.rule.name), dict(zip(unknown.axes, map(Value, symbol.args), strict=True))
                )
        self._evaluator.assume(self._plain_premises(self._evaluator))
        made.goals = [
            goal for each in self._claim.conclusions for goal in self._goals(each, self._evaluator, {})
        ]
        if self._method.step:
            for axis in list(made.labels):
                moved = {axis: made.labels[axis] + self._method.step}
                stepped = [each for each, axes in self._stepped.items() if axis in axes]
                made.hypotheses += [
                    g.truth for each in stepped for g in self._goals(each, self._evaluator, moved)
                ]
        if self._method.over is not None:
            self._one_less(self._method.over)
        if isinstance(self._evaluator, Inductive):
            self._unfold(self._evaluator)
        for premise in (*self._claim.assumptions, *self._claim.requirements):
            made.premises += [
                (premise, at, self._premise(premise, at, self._evaluator)) for at in self._instances(premise)
            ]
        return made

    @cached_property
    def _told_apart(self) -> set[Axis]:
        """The axes whose labels some rule can tell apart. Along any other, one label stands for all."""
        claim, found = self._claim, set[Axis]()
        exprs = claim.stated()
        for name in claim.needs(exprs):
            rule, unknown = claim.graph.rules[name], claim.unknown(name)
            is_cut = unknown and not unknown.table and not unknown.may_be_held
            exprs += rule_parts(rule)[bool(is_cut) :]
            exprs += [limit for limit in (unknown.least, unknown.most) if limit] if unknown else []
            found.update(rule.domains)
            if unknown and unknown.may_be_held:
                found.update(unknown.axes)
        for expr in walk(*exprs):
            if isinstance(expr, Label | Reduce):
                found.add(expr.axis)
            elif isinstance(expr, At | Lookup):
                found.update(dict(expr.labels) if isinstance(expr, At) else expr.table.axes)
        return found

    def _label(self, axis: Axis, *, whole: bool) -> Term:
        found = terms.symbol(
            Symbol(axis.name, "label" if whole else "free label", whole or axis.unit.kind is Kind.DATE, axis)
        )
        if whole:
            self._made.labels[axis] = found
        return found

    def _points(
        self, condition: Condition, evaluator: Evaluator, given: Mapping[Axis, Term], *, listed: bool = False
    ) -> Iterator[tuple[Point, Term]]:
        """Each point, and whether the ends of its ranges have values. `listed` asks for no symbols."""
        axes = list(condition.layout)

        def along(point: Point, defined: Term) -> Iterator[tuple[Point, Term]]:
            if len(point) == len(axes):
                yield point, defined
                return
            axis = axes[len(point)]
            domain, is_open = condition.layout[axis], False
            if isinstance(domain, Range):
                if any(
                    other not in point
                    for end in (domain.first, domain.last)
                    for other in evaluator.graph.axes(end)
                ):
                    raise BeyondReach(f"the range of `{axis.name}` varies along an axis that the claim lacks")
                first, last = evaluator.ends(domain, point)
                defined = defined & first.defined & last.defined
                is_short = (
                    first.term.op == last.term.op == "const"
                    and last.term.data - first.term.data <= LONGEST_UNROLLED
                )
                if listed and last.term.op == first.term.op == "const":
                    is_open = last.term.data - first.term.data > _MOST_INSTANCES
                else:
                    is_known = first.term.op == last.term.op == "const"
                    is_open = self._method.every_range or (
                        not is_short and (is_known or self._method.general)
                    )
            if axis in given:
                labels = [given[axis]]
            elif is_open or (domain is None and axis != MEMBER):
                labels = [self._label(axis, whole=is_open)]
                if is_open and condition in self._stepped:
                    self._stepped[condition].add(axis)
            else:
                labels = evaluator.labels(axis, domain, point)
                labels = (
                    labels[:1] if axis.unit.labels and not listed and axis not in self._told_apart else labels
                )
            for label in labels:
                yield from along({**point, axis: Value(label)}, defined)
            if not labels and defined is not TRUE:
                yield {}, defined

        return along({}, TRUE)

    def _inside(self, condition: Condition, point: Point, evaluator: Evaluator) -> Term:
        return evaluator.covers({axis: domain for axis, domain in condition.layout.items() if domain}, point)

    def _goals(
        self, conclusion: Condition, evaluator: Evaluator, given: Mapping[Axis, Term]
    ) -> Iterator[Goal]:
        for point, ranged in self._points(conclusion, evaluator, given):
            ranged = TRUE if self._claim.no_faults else ranged
            if len(point) < len(conclusion.layout):  # Its range is empty, unless it is a fault.
                yield Goal(conclusion, point, ranged, FALSE, ranged, TRUE)
                continue
            applies = self._inside(conclusion, point, evaluator)
            for each in self._claim.filters:
                if each.layout.keys() <= point.keys():
                    flag = evaluator.value(each.expr, point)
                    applies = applies & flag.defined & is_true(flag.term)
            flag = Value(terms.ONE) if applies is FALSE else evaluator.value(conclusion.expr, point)
            holds = is_true(flag.term)
            if not self._claim.no_faults and (keyed := evaluator.record.keyed):
                # An axis with no range has the labels that the tables along it have.
                (otherwise,) = terms.replaced(
                    [flag.defined], dict.fromkeys(keyed, TRUE) | {~each: FALSE for each in keyed}
                )
                applies = applies & (flag.defined if otherwise is TRUE else implies(otherwise, flag.defined))
            if (
                isinstance(expr := conclusion.expr, Apply)
                and expr.operation in RELATIONS
                and not given
                and evaluator is self._evaluator
                and applies is not FALSE
            ):
                left, right = (evaluator.value(side, point).term for side in expr.operands)
                self._made.sides.setdefault(conclusion, (expr.operation, left, right))
            if self._claim.no_faults:
                yield Goal(conclusion, point, ranged, applies & flag.defined, flag.defined, holds)
            else:
                yield Goal(conclusion, point, ranged, applies, ranged & flag.defined, flag.defined & holds)

    def _premise(self, premise: Condition, point: Point, evaluator: Evaluator) -> Term:
        """One with axes says nothing at a label where it has no value, such as `l[age + 1]` at the last age."""
        flag = evaluator.value(premise.expr, point)
        if premise.layout.keys() <= {MEMBER}:
            return flag.defined & is_true(flag.term)
        return implies(self._inside(premise, point, evaluator) & flag.defined, is_true(flag.term))

    def _instances(self, premise: Condition) -> list[Point]:
        """Its own labels if they are few, and those at which the goals read what it reads."""
        axes, record = premise.layout.keys(), self._made.record
        read = [
            {axis: label.term for axis, label in point.items() if axis in axes and label.defined is not FALSE}
            for name in self._claim.needs([premise.expr])
            for point in record.points[name]
        ]
        if not any(
            len(each) == len(axes) for each in read
        ):  # Its parts meet only in the rules that read them.
            points = [point for each in record.points.values() for point in each if axes <= point.keys()]
            read += [{axis: point[axis].term for axis in axes} for point in points]
        partial = list({frozenset(each.items()): each for each in read if each}.items())
        fullest = [key for key, _ in partial if len(key) == len(axes)]
        covered = {item for key in fullest for item in key}
        chosen = [each for key, each in partial if len(key) == len(axes) or not key <= covered]
        along = [list(dict.fromkeys(each[axis] for each in read if axis in each)) for axis in axes]
        if not fullest and math.prod(map(len, along)) <= _MOST_CROSSED:
            chosen += [dict(zip(axes, labels, strict=True)) for labels in product(*along)]
        found: dict[object, Point] = {}
        for given in [{}, *chosen]:
            for point, _ in islice(
                self._points(premise, self._evaluator, given, listed=True), _MOST_INSTANCES
            ):
                if len(point) == len(axes):
                    found[tuple(point.values())] = point
        return list(found.values())

    def _plain_premises(self, evaluator: Evaluator) -> list[Term]:
        premises = [
            each
            for each in (*self._claim.assumptions, *self._claim.requirements)
            if each.layout.keys() <= {MEMBER}
        ]
        return [
            self._premise(each, at, evaluator)
            for each in premises
            for at, _ in self._points(each, evaluator, {})
        ]

    def _one_less(self, symbol: Term) -> None:
        """Assumes the conclusions for one less of an unknown, if the assumptions hold there."""
        made, claim, name = self._made, self._claim, symbol.data.name
        varying = [
            each for each in (*claim.assumptions, *claim.requirements) if each.layout.keys() - {MEMBER}
        ]
        ends = [end for each in varying for domain in each.layout.values() for end in bounds(domain)]
        limits = [limit for each in claim.unknowns.values() for limit in (each.least, each.most) if limit]
        reads = claim.needs([*(each.expr for each in varying), *ends, *limits])
        if any(claim.unknown(read) is claim.unknowns[name] for read in reads):
            raise BeyondReach("an assumption with axes, or a type's limit, depends on the length of a range")
        record = Record(points=made.record.points)
        before = Inductive(
            claim, evolve(made.case, values={**made.case.values, symbol: symbol - 1}), record, name
        )
        before.assume(premises := self._plain_premises(before))
        conclusions = [goal.truth for each in claim.conclusions for goal in self._goals(each, before, {})]
        self._unfold(before)
        premise = every([*premises, *record.limits.values()])
        made.hypotheses.append(implies(premise, every([*conclusions, *record.facts])))
        made.record.limits |= {entry: limit for entry, limit in record.limits.items() if entry is not symbol}

    def _unfold(self, evaluator: Inductive) -> None:
        for depth in range(self._method.depth):
            evaluator.unfold(invariants=self._method.invariants and depth < 2)
