"""Compiles random draws, and settles which scenarios a run has."""

import hashlib
from collections.abc import Iterable

import numpy as np
from attrs import evolve, frozen

from ...diagnostics import plan_error
from ...graph.nodes import ONE, ZERO, Expr, Label, Labels, Lookup, Range, Ref, Rewriter, Rule, apply, number
from ...graph.tables import SCENARIO, Axis, Keys, Table, empty_table
from ...graph.units import NUMBER
from ...syntax import tree
from ..checking.inspection import CENTRAL_PATH
from ..checking.scope import Scope, Thing
from ..codes import Inputs, Names
from .inputs import head_axes

MOST_SCENARIOS = 1_000_000


@frozen
class Scenarios:
    """What a run asks for: scenarios 1 to `count`, or scenario `only` alone."""

    count: int | None = None
    seed: int = 0
    only: int | None = None


def draw_rule(scope: Scope, statements: list[tree.Draw]) -> Thing:
    written = statements[0]
    name, axes = written.name.name, head_axes(scope, written.name, written.head)
    if written.distribution.name != "normal" or SCENARIO in axes:
        hint = f"write `draw {name}[year]: normal`; the `random` module builds other distributions from it"
        raise plan_error(
            Names.WRONG_KIND, "a draw is standard normal, one for each scenario", written.span, hint
        )
    return scope.add(name, Lookup(empty_table(name, axes)), NUMBER, written.span, axes=axes, role="draw")


def scenario_labels(asked: Scenarios, rules: Iterable[Rule]) -> Range | Labels | None:
    """Those asked for, or else those of the scenario files. None stands for the central path."""
    for wanted in (asked.count, asked.only):
        if wanted is not None and not 1 <= wanted <= MOST_SCENARIOS:
            message = f"scenarios are numbered from 1 to {MOST_SCENARIOS:,}, not {wanted:,}"
            raise plan_error(Inputs.BAD_VALUE, message, None, "leave the option out for the central path")
    if asked.only:
        return Labels((float(asked.only),))
    if asked.count:
        return Range(ONE, number(asked.count))
    reading = [rule for rule in rules if rule.role != "draw" and Lookup in rule.kinds]
    tables = [expr.table for rule in reading for expr in rule.exprs if isinstance(expr, Lookup)]
    keys = [table.keys[table.axes.index(SCENARIO)] for table in tables if SCENARIO in table.axes]
    labels = {label for each in keys for label in each.labels if label > 0}
    return Labels(tuple(sorted(labels))) if labels else None


def seeds(rules: Iterable[Rule], seed: int) -> dict[str, Rule]:
    """For each draw, a rule that holds its first state. That depends on the seed and the draw's name alone."""
    found = [
        Rule(f"{rule.name}#seed", number(_digest(f"{seed} {rule.title}")), NUMBER, role="seed", is_inner=True)
        for rule in rules
        if rule.role == "draw"
    ]
    return {rule.name: rule for rule in found}


def bound(rules: dict[str, Rule], *, is_random: bool) -> dict[str, Rule]:
    """The rules with their draws, or else on the central path, which counts as scenario 1."""
    if not is_random:
        reading = [
            rule for rule in rules.values() if Label in rule.kinds and any(map(_is_scenario, rule.exprs))
        ]
        rules = rules | {rule.name: _FirstScenario().rule(rule) for rule in reading}
    return rules | {
        name: evolve(rule, body=_drawn(rule, is_random))
        for name, rule in rules.items()
        if rule.role == "draw"
    }


def _is_scenario(expr: Expr) -> bool:
    return isinstance(expr, Label) and expr.axis == SCENARIO


class _FirstScenario(Rewriter):
    def visit(self, expr: Expr) -> Expr:
        return ONE if _is_scenario(expr) else super().visit(expr)


def _drawn(rule: Rule, is_random: bool) -> Expr:
    """A draw's body. It depends on its first state and the labels, and on nothing else."""
    if rule.name == CENTRAL_PATH:
        return ZERO if is_random else ONE
    if not is_random:
        return ZERO
    state: Expr = Ref(f"{rule.name}#seed")
    for axis in (*sorted(rule.axes, key=lambda axis: axis.name), SCENARIO):
        state = apply("mix", state, _code(axis))
    return apply("normal", state, span=rule.span)


def _code(axis: Axis) -> Expr:
    """A category counts by its name, so that adding another label does not change its draws."""
    if not axis.unit.labels:
        return Label(axis)
    keys = Keys(tuple(map(float, range(len(axis.unit.labels)))))
    return Lookup(
        Table(axis.name, (axis,), (keys,), np.array([float(_digest(label)) for label in axis.unit.labels]))
    )


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])
