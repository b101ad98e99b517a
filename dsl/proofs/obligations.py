"""Turns a claim into facts and goals: one goal for each conclusion at each of its labels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice, product

from attrs import define, evolve, field, frozen

from ..graph.claims import Claim, Condition
from ..graph.nodes import ZERO, Apply, At, Expr, If, Label, Lookup, Range, Reduce, Ref, bounds
from ..graph.tables import MEMBER, Axis
from ..graph.units import Kind
from . import keys, terms
from .algebra import BeyondReach, Guarded
from .evaluation import LONGEST_UNROLLED, Evaluator, Example, Footprint, Position, Specialisation
from .induction import Inductive
from .notation import RELATIONS
from .terms import FALSE, TRUE, Symbol, Symbolic, every, implies, is_true

_MOST_INSTANCES = 1_500
_MOST_CROSSED = 200
_FAR = 146_097 * 5_040  # Beyond any range, and a whole number of calendar cycles and of short periods.


@frozen
class Method:
    """How ranges are dealt with. The default unrolls them all."""

    general: bool = False  # Ranges that are long, or that depend on symbols, keep a symbol for their label.
    every_range: bool = False  # So do short ones.
    step: int = 0  # The conclusions are assumed at the label this far along.
    over: Symbolic | None = None  # Or they are assumed for one less of this symbol.
    depth: int = 1
    invariants: bool = False


@frozen(eq=False)
class Goal:
    condition: Condition
    point: Position
    ranged: Symbolic  # Whether the ends of its ranges have values.
    premise: Symbolic  # Whether the claim speaks of this point.
    defined: Symbolic
    conclusion: Symbolic
    labelled: Symbolic = TRUE  # Whether the point is among the claim's labels, with a value or without.

    @property
    def truth(self) -> Symbolic:
        """What has to be shown."""
        return self.ranged & implies(self.premise, self.conclusion)


@define(eq=False)
class Obligation:
    claim: Claim
    case: Specialisation
    method: Method
    record: Footprint = field(factory=Footprint)
    goals: list[Goal] = field(factory=list)
    premises: list[tuple[Condition, Position, Symbolic]] = field(factory=list)
    hypotheses: list[Symbolic] = field(factory=list)
    labels: dict[Axis, Symbolic] = field(factory=dict)  # The symbols that stand for any label of a range.
    sides: dict[Condition, tuple[str, Symbolic, Symbolic]] = field(factory=dict)

    def scoped(self) -> list[Symbolic]:
        """The assumptions, and the limits of the unknowns' types."""
        settled = [
            terms.equal(end, value) for end, value in (*self.case.values.items(), *self.case.ends.items())
        ]
        premises = [truth for _, _, truth in self.premises]
        return [*self.record.limits.values(), *self.record.ties, *settled, *premises]

    def facts(self) -> list[Symbolic]:
        return [*self.scoped(), *self.record.facts]


def obligation(claim: Claim, case: Specialisation, method: Method, reading: Symbolic = TRUE) -> Obligation:
    """The facts include the limits of the unknowns in `reading`, though no conclusion may read them."""
    return _Builder(Obligation(claim, case, method)).build(reading)


class _Builder:
    def __init__(self, made: Obligation) -> None:
        self._made, self._claim, self._method = made, made.claim, made.method
        self._evaluator = (Inductive if made.method.general else Evaluator)(
            made.claim, made.case, made.record
        )
        self._stepped: dict[Condition, set[Axis]] = {each: set() for each in made.claim.conclusions}

    def build(self, reading: Symbolic) -> Obligation:
        made = self._made
        for symbol in terms.symbols(reading):
            if symbol.data.kind == "unknown":
                unknown = self._claim.unknowns[symbol.data.name]
                self._evaluator.value(
                    Ref(unknown.rule.name), dict(zip(unknown.axes, map(Guarded, symbol.args), strict=True))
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
        if made.case.seeking:
            made.goals = self._denials(made.case.seeking)
        if not self._claim.no_faults:
            made.goals += [goal for each in self._claim.conclusions for goal in self._left_out(each)]
        for premise in self._claim.premises:
            made.premises += [
                (premise, at, self._premise(premise, at, self._evaluator)) for at in self._instances(premise)
            ]
        return made

    @cached_property
    def _told_apart(self) -> set[Axis]:
        """The axes whose labels some rule can tell apart. Along any other, one label stands for all."""
        claim, found = self._claim, set[Axis]()
        for name in claim.needs(claim.stated()):
            found.update(claim.graph.rules[name].domains)
            if (unknown := claim.unknown(name)) and (unknown.may_be_held or unknown.table):
                found.update(unknown.axes)
        for expr in claim.parts(claim.stated()):
            if isinstance(expr, Label | Reduce):
                found.add(expr.axis)
            elif isinstance(expr, At | Lookup):
                found.update(dict(expr.labels) if isinstance(expr, At) else expr.table.axes)
        return found

    def _label(self, axis: Axis, *, whole: bool) -> Symbolic:
        found = terms.symbol(
            Symbol(axis.name, "label" if whole else "free label", whole or axis.unit.kind is Kind.DATE, axis)
        )
        if whole:
            self._made.labels[axis] = found
        return found

    def _points(
        self,
        condition: Condition,
        evaluator: Evaluator,
        given: Mapping[Axis, Symbolic],
        *,
        listed: bool = False,
    ) -> Iterator[tuple[Position, Symbolic]]:
        """Each point, and whether the ends of its ranges have values. `listed` asks for no symbols."""
        axes = list(condition.layout)

        def along(point: Position, defined: Symbolic) -> Iterator[tuple[Position, Symbolic]]:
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
                yield from along({**point, axis: Guarded(label)}, defined)
            if not labels and defined is not TRUE:
                yield {}, defined

        return along({}, TRUE)

    def _inside(self, condition: Condition, point: Position, evaluator: Evaluator) -> Symbolic:
        return evaluator.covers({axis: domain for axis, domain in condition.layout.items() if domain}, point)

    def _goals(
        self, conclusion: Condition, evaluator: Evaluator, given: Mapping[Axis, Symbolic]
    ) -> Iterator[Goal]:
        for point, ranged in self._points(conclusion, evaluator, given):
            if len(point) == len(conclusion.layout):
                applies = self._inside(conclusion, point, evaluator) & self._passes(point, evaluator)
                if not given and evaluator is self._evaluator and applies is not FALSE:
                    self._note_sides(conclusion, point)
                yield self._goal(conclusion, point, ranged, applies, evaluator)
            else:  # Its range is empty, unless it is a fault.
                yield Goal(
                    conclusion, point, TRUE if self._claim.no_faults else ranged, FALSE, ranged, TRUE, ~ranged
                )

    def _goal(
        self,
        conclusion: Condition,
        point: Position,
        ranged: Symbolic,
        applies: Symbolic,
        evaluator: Evaluator,
    ) -> Goal:
        flag = Guarded(terms.ONE) if applies is FALSE else evaluator.value(conclusion.expr, point)
        holds = is_true(flag.term)
        if self._claim.no_faults:
            return Goal(
                conclusion, point, TRUE, applies & flag.defined, flag.defined, holds, applies | ~ranged
            )
        if evaluator.record.keyed:
            applies = applies & self._covered(flag.defined, point, evaluator)
        return Goal(conclusion, point, ranged, applies, ranged & flag.defined, flag.defined & holds)

    def _note_sides(self, conclusion: Condition, point: Position) -> None:
        expr = conclusion.expr
        if isinstance(expr, Apply) and expr.operation in RELATIONS and conclusion not in self._made.sides:
            left, right = (self._evaluator.value(side, point).term for side in expr.operands)
            self._made.sides[conclusion] = expr.operation, left, right

    def _denials(self, example: Example) -> list[Goal]:
        """Goals that fail exactly in such a case."""
        goals = self._made.goals
        if example != "any" and not self._made.record.has_career:
            return []
        if example == "later":
            goals = [goal for goal in goals if not self._is_at_start(goal)]
        whole = every(implies(goal.labelled, goal.premise) for goal in goals) if example == "whole" else TRUE
        return [evolve(goal, premise=goal.premise & whole, conclusion=FALSE) for goal in goals]

    def _is_at_start(self, goal: Goal) -> bool:
        return any(
            label.term is self._evaluator.ends(domain, goal.point)[0].term
            for axis, label in goal.point.items()
            if isinstance(domain := goal.condition.layout[axis], Range)
            and any(MEMBER in self._claim.graph.axes(end) for end in bounds(domain))
        )

    def _passes(self, point: Position, evaluator: Evaluator) -> Symbolic:
        filters = [each for each in self._claim.filters if each.layout.keys() <= point.keys()]
        flags = [evaluator.value(each.expr, point) for each in filters]
        return every(flag.defined & is_true(flag.term) for flag in flags)

    # Ranges that a `given` states

    def _limiting(self, axis: Axis) -> list[Expr]:
        """The parts of the filters that speak of this axis alone."""
        parts = [part for each in self._claim.filters for part in _conjuncts(each.expr)]
        axes = self._claim.graph.axes
        found = [part for part in parts if set(axes(part)) - {MEMBER} == {axis}]
        return [] if axis.unit.labels else found

    def _stated(
        self, axis: Axis, point: Position, first: Symbolic, last: Symbolic, evaluator: Evaluator
    ) -> Symbolic:
        """Whether the label is in the range that the filters state. For an end that they omit, these stand in."""
        label = point[axis].term

        def goes_on(by: int) -> Symbolic:
            far = {**point, axis: Guarded(label + by)}
            return every(is_true(evaluator.value(part, far).term) for part in self._limiting(axis))

        return implies(goes_on(_FAR), label < first) & implies(goes_on(-_FAR), label > last)

    def _covered(self, defined: Symbolic, point: Position, evaluator: Evaluator) -> Symbolic:
        """An axis with no range has the labels that its tables have, and those that a filter states."""
        found = held = keys.covered(defined)
        for axis, (label, _) in point.items():
            if label in evaluator.record.keyed and self._limiting(axis):
                other = terms.symbol(evolve(label.data, name=f"another {axis.name}"))
                stated = self._stated(axis, point, other, other, evaluator)
                is_label = TRUE if evaluator.record.keyed[label] else terms.is_whole(label)
                found = found | (stated & is_label & terms.replaced([held], {label: other})[0])
        return found

    def _left_out(self, conclusion: Condition) -> Iterator[Goal]:
        """The labels that the filters state, and that are outside the range of the conclusion."""
        evaluator = self._evaluator
        is_recurrent = any(
            name in self._claim.graph.recurrences for name in self._claim.needs([conclusion.expr])
        )
        for axis, domain in conclusion.layout.items():
            if domain is None or not self._limiting(axis):
                continue
            label = terms.symbol(Symbol(axis.name, "label", True, (axis, "left out")))
            for point, ranged in self._points(conclusion, evaluator, {axis: label}):
                if len(point) < len(conclusion.layout):
                    continue
                if isinstance(domain, Range):
                    first, last = (end.term for end in evaluator.ends(domain, point))
                else:
                    first, last = (terms.const(terms.exact(domain.labels[end])) for end in (0, -1))
                others = {a: each for a, each in conclusion.layout.items() if each and a != axis}
                lacks = evaluator.covers(others, point) & ~evaluator.covers({axis: domain}, point)
                stated = self._passes(point, evaluator) & self._stated(axis, point, first, last, evaluator)
                apart, applies = evolve(conclusion), ranged & lacks & stated
                if (
                    is_recurrent
                ):  # Too costly to evaluate at any label. The replay says whether it is a fault.
                    yield Goal(apart, point, TRUE, applies, FALSE, FALSE)
                else:
                    yield self._goal(apart, point, TRUE, applies, evaluator)

    # Assumptions

    def _premise(self, premise: Condition, point: Position, evaluator: Evaluator) -> Symbolic:
        """One with axes says nothing at a label where it has no value, such as `l[age + 1]` at the last age."""
        flag = evaluator.value(premise.expr, point)
        if not premise.has_axes:
            return flag.defined & is_true(flag.term)
        return implies(self._inside(premise, point, evaluator) & flag.defined, is_true(flag.term))

    def _instances(self, premise: Condition) -> list[Position]:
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
        if any(isinstance(part, At) for part in self._claim.parts([premise.expr])):
            chosen += [
                each for axis in axes if premise.layout[axis] is None for each in _between(chosen, axis)
            ]
        chosen += [dict(each) for each in self._made.case.instances if dict(each).keys() == axes]
        # A label of its own, which no goal reads, would only make a counterexample harder to complete.
        claimed = {axis for each in self._claim.conclusions for axis in each.layout}
        is_stray = fullest and not any(premise.layout.values()) and claimed.isdisjoint(axes)
        found: dict[object, Position] = {}
        for given in chosen if is_stray else [{}, *chosen]:
            for point, _ in islice(
                self._points(premise, self._evaluator, given, listed=True), _MOST_INSTANCES
            ):
                if len(point) == len(axes):
                    found[tuple(point.values())] = point
        return list(found.values())

    def _plain_premises(self, evaluator: Evaluator) -> list[Symbolic]:
        premises = [each for each in self._claim.premises if not each.has_axes]
        return [
            self._premise(each, at, evaluator)
            for each in premises
            for at, _ in self._points(each, evaluator, {})
        ]

    def _one_less(self, symbol: Symbolic) -> None:
        """Assumes the conclusions for one less of an unknown, if the assumptions hold there."""
        made, claim, name = self._made, self._claim, symbol.data.name
        varying = [each for each in claim.premises if each.has_axes]
        ends = [end for each in varying for domain in each.layout.values() for end in bounds(domain)]
        limits = [limit for each in claim.unknowns.values() for limit in (each.least, each.most) if limit]
        reads = claim.needs([*(each.expr for each in varying), *ends, *limits])
        if any(claim.unknown(read) is claim.unknowns[name] for read in reads):
            raise BeyondReach("an assumption with axes, or a type's limit, depends on the length of a range")
        record = Footprint(points=made.record.points, keyed=made.record.keyed)
        before = Inductive(
            claim, evolve(made.case, values={**made.case.values, symbol: symbol - 1}), record, name
        )
        before.assume(premises := self._plain_premises(before))
        conclusions = [goal.truth for each in claim.conclusions for goal in self._goals(each, before, {})]
        self._unfold(before)
        premise = every([*premises, *record.limits.values(), *record.ties])
        made.hypotheses.append(implies(premise, every([*conclusions, *record.facts])))
        made.record.limits |= {entry: limit for entry, limit in record.limits.items() if entry is not symbol}

    def _unfold(self, evaluator: Inductive) -> None:
        for depth in range(self._method.depth):
            evaluator.unfold(invariants=self._method.invariants and depth < 2)


def _conjuncts(flag: Expr) -> list[Expr]:
    if isinstance(flag, If) and flag.otherwise is ZERO:
        return [*_conjuncts(flag.condition), *_conjuncts(flag.then)]
    return [flag]


def _between(points: list[dict[Axis, Symbolic]], axis: Axis) -> Iterator[dict[Axis, Symbolic]]:
    """The whole steps between these labels, which link them under an assumption such as `q[age + 1] >= q`."""
    runs: dict[object, list[dict[Axis, Symbolic]]] = {}
    for point in (each for each in points if axis in each):
        atoms, offset = terms.linear(point[axis])
        others = frozenset(item for item in point.items() if item[0] != axis)
        runs.setdefault((frozenset(atoms.items()), offset % 1, others), []).append(point)
    for first, *rest in runs.values():
        gaps = [0, *(int(terms.linear(each[axis] - first[axis])[1]) for each in rest)]
        if max(gaps) - min(gaps) <= _MOST_CROSSED:
            yield from (
                {**first, axis: terms.canonical(first[axis] + gap)} for gap in range(min(gaps), max(gaps))
            )
