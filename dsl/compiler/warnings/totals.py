"""A total that a branch cuts short, and one that runs again over an axis that has been taken out."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np
from attrs import evolve

from ...diagnostics import Diagnostic, Mark
from ...graph.constants import Constants
from ...graph.nodes import (
    Apply,
    At,
    Coverage,
    Expr,
    If,
    Label,
    Labels,
    Lookup,
    Reduce,
    Ref,
    Rule,
    parts,
    walk,
)
from ...graph.scalars import Scalar
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.units import spelled
from ...syntax import tree
from ..codes import Doubts
from ..linking.coverage import Coverages
from .brackets import filling
from .common import Text, is_own, is_own_or_called, quoted, totals_of, warning

_NEUTRAL = {"sum": 0, "product": 1}
_MOST_TRIED = 200  # Labels on each side of those that a total has.


class _AtLabel(Constants):
    """Works an expression out at one label of an axis."""

    def __init__(self, rules: Mapping[str, Rule], coverages: Coverages, axis: Axis, label: float) -> None:
        super().__init__(rules)
        self._coverages, self._axis, self._label = coverages, axis, Fraction(label)
        self._branches: dict[Expr, list[Expr] | None] = {}

    def _fold(self, expr: Expr) -> Scalar | None:
        if isinstance(expr, Label):
            return self._label if expr.axis == self._axis else None
        if isinstance(expr, At) and self._axis in dict(expr.labels):
            return None
        if isinstance(expr, Apply) and expr.operation == "*" and any(self.of(e) == 0 for e in expr.operands):
            return Fraction(0)
        return super()._fold(expr)

    def branches(self, expr: Expr) -> list[Expr] | None:
        """The branches that give it a value without any part that has labels, or None if it needs such a part."""
        if expr not in self._branches:
            self._branches[expr] = None  # What a cycle finds.
            self._branches[expr] = self._search(expr) if self._coverages.has_labels(expr, self._axis) else []
        return self._branches[expr]

    def _search(self, expr: Expr) -> list[Expr] | None:
        if isinstance(expr, Ref):
            rule = self._rules[expr.rule]
            return (
                self.branches(rule.body)
                if is_own_or_called(rule) and self._axis not in rule.domains
                else None
            )
        if isinstance(expr, At) and self._axis in dict(expr.labels):
            return None
        if isinstance(expr, If) and is_own(expr) and self.branches(expr.condition) is not None:
            holds = self.of(expr.condition)
            taken = [expr.then, expr.otherwise] if holds is None else [expr.then if holds else expr.otherwise]
            return next(
                (found or [each] for each in taken if (found := self.branches(each)) is not None), None
            )
        of_parts = [self.branches(part) for part in parts(expr)]
        return (
            [branch for each in of_parts for branch in each or ()]
            if of_parts and None not in of_parts
            else None
        )


def branching_totals(text: Text) -> list[tuple[tree.Call, Reduce]]:
    """The totals that state no labels, and have an `if` in them."""
    return [
        (written, total)
        for written, reading in text.readings(tree.Call)
        for total in totals_of(reading)
        if isinstance(total.domain, Coverage)
        and total.axis != SCENARIO
        and _has_a_branch(text, total.domain.of)
    ]


def short_totals(
    text: Text, totals: list[tuple[tree.Call, Reduce]], bound: Mapping[str, Rule]
) -> Iterator[Diagnostic]:
    """`bound` holds the inputs that a run has given their values."""
    if not totals:
        return
    inputs = text.context.inputs
    rules = {**bound, **text.context.rules}
    for name, input in inputs.items():
        if name in bound:
            rules[name] = bound[name]
        elif isinstance(input.default, Expr):
            rules[name] = evolve(rules[name], body=input.default)
    coverages = Coverages(rules, Labels((1.0,)))
    for written, total in totals:
        # Nothing is known of the labels of an input that has no value yet.
        read = [rules[rule.name].body for rule in text.behind(total.body) if rule.name in inputs]
        is_known = not any(isinstance(each, Lookup) and np.isnan(each.table.values).all() for each in read)
        if is_known and (found := _cut(rules, coverages, total)):
            yield _short(written, total, *found)


def _has_a_branch(text: Text, expr: Expr) -> bool:
    bodies = [expr, *(rule.body for rule in text.behind(expr, through=is_own_or_called) if is_own(rule))]
    return any(isinstance(each, If) and is_own(each) for each in walk(*bodies))


def _cut(
    rules: Mapping[str, Rule], coverages: Coverages, total: Reduce
) -> tuple[list[float], float, Expr] | None:
    """The labels that the total has, one that it leaves out, and the branch that has a value there."""
    assert isinstance(total.domain, Coverage)
    domain, axis, constants = total.domain, total.axis, Constants(rules)

    def between(first: Expr | None, last: Expr | None) -> list[float]:
        low, high = (constants.of(end) if end else None for end in (first, last))
        return [] if low is None or high is None else [float(low), float(high)]

    covered = coverages.labels(domain.of, axis)
    if covered is None or not coverages.has_labels(domain.of, axis):
        return None
    labels = list(covered.labels) if isinstance(covered, Labels) else between(covered.first, covered.last)
    if not labels:
        return None
    declared = [0.0, len(axis.unit.labels) - 1.0] if axis.unit.labels else between(domain.first, domain.last)
    low, high = declared or (labels[0] - 1, labels[-1] + 1)
    tried = range(int(max(low, labels[0] - _MOST_TRIED)), int(min(high, labels[-1] + _MOST_TRIED)) + 1)
    held = (
        set(labels) if isinstance(covered, Labels) else {at for at in tried if labels[0] <= at <= labels[-1]}
    )
    for label in (at for at in tried if at not in held):
        there = _AtLabel(rules, coverages, axis, label)
        branches = there.branches(domain.of)
        if total.where and (there.of(total.where) == 0 or there.branches(total.where) is None):
            continue
        if not branches or there.of(total.body) == _NEUTRAL.get(total.reduction, "none"):
            continue
        # With no range to go by, or in a `min` or a `max`, only a branch that is never taken is a sign.
        if (declared and total.reduction in _NEUTRAL) or not any(
            _AtLabel(rules, coverages, axis, at).branches(domain.of) for at in held
        ):
            return labels, label, branches[0]
    return None


def _short(written: tree.Call, total: Reduce, labels: list[float], missed: float, branch: Expr) -> Diagnostic:
    assert isinstance(total.domain, Coverage)
    name, unit = total.axis.name, total.axis.unit
    first, last, left_out = (spelled(label, unit) for label in (labels[0], labels[-1], missed))
    if unit.labels:
        has = "among [" + ", ".join(spelled(label, unit) for label in labels) + "]"
        wider = f"among [{', '.join(unit.labels)}]"
    else:
        ends = (
            end.span.text if end and end.span else "..." for end in (total.domain.first, total.domain.last)
        )
        has, wider = f"from {first} to {last}", "from {} to {}".format(*ends)
    return warning(
        Doubts.SHORT_TOTAL,
        f"this total runs only over `{name} {has}`, the labels of what one branch reads",
        f"state the labels: `over {name} {wider}` to go on, or `over {name} {has}` to stop there",
        Mark(written.span),
        *([Mark(branch.span, f"left out at {left_out}")] if branch.span else []),
    )


def repeated_totals(text: Text) -> Iterator[Diagnostic]:
    for written, reading in text.readings(tree.Call):
        if written.function.span.text != "sum" or reading.scope.within:
            continue
        for total in totals_of(reading):
            axis, terms = total.axis, [total.body, *filter(None, [total.where])]
            if (axis.serial and axis != MEMBER) or any(axis in text.axes(each) for each in terms):
                continue
            filled, ranging = filling(text, total.body, axis), written.arguments[0].value
            is_stated = axis != MEMBER and not isinstance(total.domain, Coverage)
            if isinstance(ranging, tree.Ranging) and (
                filled.stand_ins or (filled.mattered and not is_stated)
            ):
                value, name = quoted(ranging.body.span), "members" if axis == MEMBER else axis.name
                once = (
                    f"total over `{filled.stand_ins[0].name}`"
                    if filled.stand_ins
                    else f"write `{value}` alone"
                )
                yield warning(
                    Doubts.REPEATED_TOTAL,
                    f"this adds up copies of one value: `{name}` has already been filled in or totalled inside it",
                    f"to count each part once, {once}; for the copies, multiply by their number",
                    Mark(written.span),
                )
