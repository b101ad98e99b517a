"""The words for each fault, and the message that says where a visit met one."""

import math
from collections.abc import Sequence

from attrs import evolve

from ...diagnostics import Diagnostic, Mark, Span
from ...graph import nodes
from ...graph.nodes import Graph, Rule
from ...graph.scalars import Undefined
from ...graph.tables import MEMBER, SCENARIO, Axis, Members, Table
from ...graph.traversal import reachable
from ...graph.units import spelled
from ..codes import Running
from .visits import Fault, Point, Visit


def diagnostic(visit: Visit, graph: Graph, members: Members | None) -> Diagnostic:
    fault, path = visit.fault, reachable([visit], lambda each: filter(None, [each.cause]))[::-1]
    assert fault
    spans: list[Span] = []  # From the fault outwards.
    rules: list[tuple[Rule, str]] = []
    for each in path:
        expr = each.expr
        if isinstance(expr, nodes.Ref) and each.parts:
            rule = graph.rules[expr.rule]
            axes = [axis for axis in graph.axes(expr) if axis not in (MEMBER, SCENARIO)]
            if spans:
                rules.append((rule, _labels(axes, each.point)))
            spans += [rule.site] if rule.site else []
        if isinstance(expr, nodes.At) and fault.code is Running.NO_LABEL and _start_with(spans, expr.span):
            spans.clear()  # The whole of `q[age]` says more than its name.
        # Where a table or a column is read says more than where it is declared.
        if expr.span and not isinstance(expr, nodes.Lookup | nodes.Column):
            spans.append(expr.span)
    where = _place(rules)
    point = {
        axis: label for each in path[::-1] for axis, label in each.point.items() if not math.isnan(label)
    }
    if MEMBER in point and members:
        where.append(f"for {members.describe(int(point[MEMBER]))}")
    if SCENARIO in point:
        where.append(f"in scenario {int(point[SCENARIO])}")
    notes = (*filter(None, [", ".join(where)]), *fault.notes)
    if fault.presumption:
        return fault.presumption.warning(notes)
    own = next((span for span in spans if not span.source.library), None)
    marks = tuple(Mark(span) for span in dict.fromkeys([own, *spans[:1]]) if span)
    return Diagnostic(fault.code, fault.message, marks, fault.hint, notes)


def _place(rules: list[tuple[Rule, str]]) -> list[str]:
    named = [each for each in rules if each[0].role not in ("check", "presumption")]
    # The nearest rule that has a step or a label of its own tells when it went wrong.
    stepped = [each for each in rules if each[0].domains]
    places = [
        f"`{r.title}[{at}]`" if at else f"`{r.title}`" for r, at in dict(named[:1] + stepped[:1]).items()
    ]
    if places:
        return ["in " + ", for ".join(places)]
    return [f"at {labels}" for _, labels in rules[:1] if labels]


def _labels(axes: Sequence[Axis], point: Point) -> str:
    return ", ".join(f"{a.name}: {spelled(point[a], a.unit)}" for a in axes if not math.isnan(point[a]))


def _start_with(spans: list[Span], outer: Span | None) -> bool:
    return outer is not None and all(s.source is outer.source and s.start == outer.start for s in spans)


def unmet(check: nodes.Check, shown: Sequence[Visit]) -> Fault:
    pairs = zip(check.shown, shown, strict=True)
    notes = tuple(
        check.finding(words, unit, visit.value) for (words, unit, _), visit in pairs if not visit.fault
    )
    return Fault(
        Running.REQUIREMENT, check.message, "", notes, check if isinstance(check, nodes.Presumption) else None
    )


def shared(fault: Fault, axis: Axis, count: int, among: int) -> Fault:
    note = (
        f"{count:,} of the {among:,} {axis.name}s {'are affected' if fault.presumption else 'have a fault'}"
    )
    return evolve(fault, notes=(*fault.notes, note)) if count > 1 else fault


def arithmetic(undefined: Undefined, operands: Sequence[Visit]) -> Fault:
    shown = " and ".join(f"{operand.value:,.12g}" for operand in operands)
    hint = "guard it with `if`, which leaves the other branch alone"
    return Fault(Running.ARITHMETIC, str(undefined), hint, (f"it is worked out from {shown}",))


def bad_end(undefined: Undefined, value: float) -> Fault:
    return Fault(
        Running.ARITHMETIC, str(undefined), "round it, as `x round up to 1`", (f"this is {value:.12g}",)
    )


def blank_cell(column: str) -> Fault:
    hint = f"fill it in, or say what stands in for it: `member.{column} otherwise ...`"
    return Fault(Running.NO_CELL, f"this member has no `{column}`", hint)


def blank_row(table: Table, point: Point) -> Fault:
    message = f"{_named(table.name, table.origin)} has no value at [{_labels(table.axes, point)}]"
    return Fault(Running.NO_LABEL, message, "add a row for it, or say in the plan what holds there")


def absent(
    name: str, axis: Axis, label: float, labels: Sequence[float], origin: str = "", banded: bool = False
) -> Fault:
    if not labels:
        covered = "has no labels here"
    elif banded:
        covered = f"starts at {spelled(labels[0], axis.unit)}"
    elif axis.unit.labels or (len(labels) <= 6 and labels[-1] - labels[0] >= len(labels)):
        covered = "has " + ", ".join(spelled(each, axis.unit) for each in labels)
    else:
        covered = f"runs from {spelled(labels[0], axis.unit)} to {spelled(labels[-1], axis.unit)}"
    message = f"{_named(name, origin)} has no value at {axis.name} {spelled(label, axis.unit)}: it {covered}"
    hint = "nothing is assumed past its ends: extend it"
    if label % 1:
        hint = "round the index, as `whole_years(age)`, or interpolate"
    elif not axis.unit.labels:
        hint += f", or hold a value with `[{axis.name} cap ...]`"
    return Fault(Running.NO_LABEL, message, hint)


def _named(name: str, origin: str) -> str:
    return f"`{name}` in {origin}" if origin else f"`{name}`"


def no_total(total: nodes.Reduce) -> Fault:
    if total.reduction in ("sum", "product"):
        return Fault(
            Running.ARITHMETIC, "this number is too large to hold", "look for a rate given in percent"
        )
    message = f"there are no labels of `{total.axis.name}` to take the {total.reduction} of"
    if total.rank:
        message = f"no label of `{total.axis.name}` has this rank"
    return Fault(Running.NO_LABEL, message, "check the range and the `where`")
