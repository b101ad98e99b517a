"""Completes a series from a few of its entries, and shows that the assumptions then hold at every label."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from attrs import evolve

from ..graph import nodes
from ..graph.claims import Claim, Condition, Unknown
from ..graph.nodes import Expr, Rule, apply, number
from ..graph.tables import MEMBER, Axis
from . import terms
from .algebra import BeyondReach, Guarded
from .bounds import Simplifier
from .evaluation import Evaluator, Footprint, OpenRange, Specialisation
from .lemmas import is_nonlinear
from .obligations import Method, obligation
from .smt import Encoding, Solver
from .terms import TRUE, Symbol, Symbolic, exact

Cells = Mapping[tuple[float, ...], Fraction]
Pattern = Literal["plan", "steps", "levelling", "growth", "lines"]
SHAPES: dict[Pattern, str] = {
    "plan": "is as in the plan at its other labels",
    "steps": "keeps each of these values up to the next, and the first before them",
    "levelling": "runs straight between these values, and levels off beyond them",
    "growth": "changes at the same rate at every label, where these values do, and is otherwise straight",
    "lines": "runs straight between these values, and on beyond them",
}
_LEVELLING = Fraction(1, 1024)  # Of the last step: how much further a series goes as it levels off.
_SECONDS = 1.0
_ENCODINGS: tuple[Encoding, ...] = ("linear", "mixed")


class Doubt(NamedTuple):
    """Labels at which an assumption may be false, if any are known."""

    labels: tuple[tuple[Axis, Symbolic], ...] = ()


def completed(unknown: Unknown, rule: Rule, cells: Cells, shape: Pattern) -> Expr:
    """The rule with these entries, and with its others filled in."""
    table = unknown.table
    if shape == "plan" or (table and any(keys.banded for keys in table.keys)):
        body = _patched(unknown, rule.body, cells)
    else:
        body = _shaped(unknown.axes, sorted(cells.items()), shape)
    if table:  # It still has no value where its table has none.
        body = nodes.If(apply("==", *[nodes.Lookup(table)] * 2), body, body)
    return body


def _patched(unknown: Unknown, body: Expr, cells: Cells) -> Expr:
    table = unknown.table
    banded = {a: keys for a, keys in zip(table.axes, table.keys, strict=True) if keys.banded} if table else {}
    for labels, value in cells.items():
        here: Expr = nodes.ONE
        for axis, label in zip(unknown.axes, labels, strict=True):
            current = nodes.Label(axis)
            if axis in banded:
                later = [start for start in banded[axis].labels if start > label]
                here = nodes.both(here, apply(">=", current, number(label)))
                here = nodes.both(here, apply("<", current, number(later[0]))) if later else here
            else:
                here = nodes.both(here, apply("==", current, number(label)))
        body = nodes.If(here, nodes.Const(value), body)
    return body


def _shaped(axes: tuple[Axis, ...], cells: list[tuple[tuple[float, ...], Fraction]], shape: Pattern) -> Expr:
    if len({value for _, value in cells}) == 1:
        return nodes.Const(cells[0][1])
    knots = [
        (exact(label), _shaped(axes[1:], [(labels[1:], value) for labels, value in group], shape))
        for label, group in groupby(cells, key=lambda cell: cell[0][0])
    ]
    here = nodes.Label(axes[0])
    if shape == "growth" and (curve := _growing(here, knots)):
        return curve
    if shape == "steps" or len(knots) == 1 or axes[0] == MEMBER or axes[0].unit.labels:
        pieces = [knots[0][1], *(value for _, value in knots)]
    else:
        pieces = [
            _line(here, *knots[:2], levelling=shape == "levelling"),
            *(_line(here, *pair, levelling=False) for pair in pairwise(knots)),
            _line(here, knots[-1], knots[-2], levelling=shape == "levelling"),
        ]
    body = pieces[0]
    for (label, _), piece in zip(knots, pieces[1:], strict=True):
        body = nodes.If(apply(">=", here, number(label)), piece, body)
    return body


def _growing(here: Expr, knots: list[tuple[Fraction, Expr]]) -> Expr | None:
    points = [
        (label, value.value) for label, value in knots if isinstance(value, nodes.Const) and value.value > 0
    ]
    if len(points) < max(len(knots), 2):
        return None
    (start, first), (then, second) = points[:2]
    ratio, step = (second / first).limit_denominator(10**6), then - start
    if not ratio or any(
        abs(math.log(value / first) - math.log(ratio) * (label - start) / step) > 1e-12
        for label, value in points
    ):
        return None
    return apply(
        "*",
        number(first),
        apply("^", number(ratio), apply("/", apply("-", here, number(start)), number(step))),
    )


def _line(here: Expr, start: tuple[Fraction, Expr], other: tuple[Fraction, Expr], *, levelling: bool) -> Expr:
    share: Expr = apply("/", apply("-", here, number(start[0])), number(other[0] - start[0]))
    if levelling:  # The share is below 0 here, and this keeps it above -_LEVELLING.
        share = apply(
            "*",
            number(_LEVELLING),
            apply("-", apply("/", nodes.ONE, apply("-", nodes.ONE, share)), nodes.ONE),
        )
    return apply("+", start[1], apply("*", share, apply("-", other[1], start[1])))


def doubt(claim: Claim, premises: list[Condition], series: list[Unknown]) -> Doubt | None:
    """None if it is proved that each series has a value within its limits, and each premise holds, at every label.

    The claim's graph has a value in place of each unknown.
    """
    plain = evolve(claim, unknowns={}, assumptions=(), requirements=(), filters=(), no_faults=True)
    try:
        for unknown in series:
            if _failing(_is_complete(plain, unknown), [], []) is not None:
                return Doubt()
        for premise in premises:
            stated = evolve(plain, conclusions=(premise,))
            try:
                made = obligation(stated, Specialisation(), Method())
            except OpenRange:
                made = obligation(stated, Specialisation(), Method(general=True, depth=2, invariants=True))
            for goal in made.goals:
                labels = [label.term for label in goal.point.values()]
                if (found := _failing(goal.truth, made.facts(), labels)) is not None:
                    return Doubt(tuple(zip(goal.point, found, strict=False)))
    except (BeyondReach, OpenRange):
        return Doubt()
    return None


def _is_complete(claim: Claim, unknown: Unknown) -> Symbolic:
    evaluator, rule = Evaluator(claim, Specialisation(), Footprint()), claim.graph.rules[unknown.rule.name]
    limits = [(limit, side) for limit, side in ((unknown.least, 1), (unknown.most, -1)) if limit]
    point = {
        axis: Guarded(terms.ZERO if axis == MEMBER else terms.symbol(Symbol(axis.name, "label")))
        for expr in (nodes.Ref(rule.name), *(limit for limit, _ in limits))
        for axis in claim.graph.axes(expr)
    }
    has = evaluator.covers(rule.domains, point)
    if unknown.table:
        has = has & evaluator.value(nodes.Lookup(unknown.table), point).defined
    value = evaluator.value(rule.body, point)
    holds = value.defined
    for limit, side in limits:
        bound = evaluator.value(limit, point)
        holds = holds & terms.implies(bound.defined, value.term * side >= bound.term * side)
    return terms.implies(has, holds)


def _failing(truth: Symbolic, facts: list[Symbolic], labels: list[Symbolic]) -> list[Symbolic] | None:
    """None if the truth is proved. Otherwise the labels at which it may fail, or none."""
    bounds, found = Simplifier(facts), list[Symbolic]()
    if (truth := bounds.simplified(truth)) is TRUE:
        return None
    for encoding in _ENCODINGS:
        solver = Solver(encoding, bounds)
        solver.assume(bounds.facts)
        answer = solver.check(~truth, _SECONDS)
        if answer == "unsat":
            return None
        if answer == "sat":
            values = solver.values(labels)
            found = [each if each.op == "const" else terms.const(values.get(each, 0)) for each in labels]
        if not any(map(is_nonlinear, terms.under(truth, *facts))):
            break
    return found
