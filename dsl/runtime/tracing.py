"""Evaluates one value at a time, taking only the branches that apply, and names the first fault."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ..diagnostics import Code, Diagnostic, Mark, RunError, Span
from ..graph import errors, nodes
from ..graph.errors import Carried
from ..graph.lookups import position, range_end
from ..graph.nodes import Expr, Labels, Range, Rule
from ..graph.scalars import SCALARS, Scalar, Undefined, evaluate
from ..graph.tables import MEMBER, SCENARIO, Axis, Keys, Table
from ..graph.traversal import deep_recursion
from ..graph.units import spelled
from .codes import Run
from .engine import Engine, Query

T = TypeVar("T")
Point = Mapping[Axis, "Scalar | _Later"]
_COMBINED = {"sum": "+", "product": "*", "min": "min", "max": "max"}


class _Inexact(float):
    """A float that carries its error through the rules and branches that pass it on."""

    error: float


class _Later:
    """An index that is worked out only if it is read, so that a fault in an unread one does not count."""

    def __init__(self, fault: _Fault) -> None:
        self.fault = fault


class _Fault(Exception):
    def __init__(self, code: Code, message: str, hint: str, notes: Iterable[str] = ()) -> None:
        self.code, self.message, self.hint, self.notes = code, message, hint, tuple(notes)
        self.spans: list[Span] = []  # From the fault outwards.
        self.rules: list[tuple[Rule, Point]] = []
        self.member: Scalar | _Later | None = None
        self.scenario: Scalar | _Later | None = None
        self.presumption: nodes.Presumption | None = None  # The one that failed, if that is all it is.

    def afresh(self) -> _Fault:
        """A copy to raise, since one label may be read many times."""
        fault = _Fault(self.code, self.message, self.hint, self.notes)
        fault.spans, fault.rules = [*self.spans], [*self.rules]
        fault.member, fault.scenario, fault.presumption = self.member, self.scenario, self.presumption
        return fault


_NO_LABEL = _Later(_Fault(Run.NO_LABEL, "this label has no value", ""))


class Tracer:
    """Totals over members or scenarios come from the engine. Only one that is a fault is entered."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._graph = engine, engine.graph
        self._known: dict[Hashable, Scalar] = {}

    def value(self, expr: Expr, point: Point) -> float:
        """Like `label` and `labels`, it raises `RunError` for a fault."""
        return float(self._named(self._value, expr, point))

    def label(self, point: Point, axis: Axis) -> float:
        return float(self._named(_label, point, axis))

    def labels(self, domain: object, point: Point) -> range | tuple[float, ...]:
        return self._named(self._labels, domain, point)

    def moved(self, at: nodes.At, point: Point) -> Point:
        return {**point, **{axis: self._index(label, point) for axis, label in at.labels}}

    def point(self, labels: Mapping[Axis, float | None]) -> Point:
        """None stands for a label that is a fault."""
        return {axis: _NO_LABEL if label is None else label for axis, label in labels.items()}

    def _named(self, work: Callable[..., T], *args: object) -> T:
        with deep_recursion():
            try:
                return work(*args)
            except _Fault as fault:
                diagnostic = self._diagnostic(fault)
            raise RunError(diagnostic)

    def _value(self, expr: Expr, point: Point) -> Scalar:
        key = (
            expr.rule if isinstance(expr, nodes.Ref) else expr,
            *[point[axis] for axis in self._graph.axes(expr)],
        )
        if key not in self._known:
            try:
                self._known[key] = self._compute(expr, point)
            except _Fault as fault:
                if (
                    isinstance(expr, nodes.At)
                    and fault.code is Run.NO_LABEL
                    and _inside(fault.spans, expr.span)
                ):
                    fault.spans.clear()  # The whole of `q[age]` says more than its name.
                # Where a table or a column is read says more than where it is declared.
                if expr.span and not isinstance(expr, nodes.Lookup | nodes.Column):
                    fault.spans.append(expr.span)
                fault.member = point.get(MEMBER) if fault.member is None else fault.member
                fault.scenario = point.get(SCENARIO) if fault.scenario is None else fault.scenario
                raise fault.with_traceback(None) from None
        return self._known[key]

    def _compute(self, expr: Expr, point: Point) -> Scalar:
        match expr:
            case nodes.Const():
                return expr.value
            case nodes.Label():
                return _label(point, expr.axis)
            case nodes.Ref():
                return self._rule(self._graph.rules[expr.rule], point)
            case nodes.Lookup():
                return self._datum(expr, _cell(expr.table, point))
            case nodes.Column():
                return self._datum(expr, self._column(expr, int(_label(point, MEMBER))))
            case nodes.Apply():
                return self._operation(
                    expr, expr.operation, [self._value(each, point) for each in expr.operands]
                )
            case nodes.If():
                return self._value(expr.then if self._value(expr.condition, point) else expr.otherwise, point)
            case nodes.Check():
                if not self._value(expr.condition, point):
                    fault = _Fault(Run.REQUIREMENT, expr.message, "", self._shown(expr, point))
                    fault.presumption = expr if isinstance(expr, nodes.Presumption) else None
                    raise fault
                return self._value(expr.value, point)
            case nodes.At():
                return self._value(expr.body, self.moved(expr, point))
            case nodes.Reduce():
                return (
                    self._total(expr, point) if expr.axis in (MEMBER, SCENARIO) else self._reduce(expr, point)
                )
        raise TypeError(expr)

    def _datum(self, expr: Expr, cell: Scalar) -> Scalar:
        if not self._engine.carrying.carries(expr):
            return cell
        return _inexact(Carried(cell, errors.of_decimals(np.array(float(cell)))))

    def _operation(self, expr: Expr, operation: str, operands: list[Scalar]) -> Scalar:
        value, carrying = _applied(operation, operands), self._engine.carrying
        if isinstance(value, Fraction) or not carrying.carries(expr):
            return value
        pairs = [_carried(operand) for operand in operands]
        raw = Carried(value, errors.of_operation(SCALARS, operation, value, pairs))
        sizes = 2 * abs(pairs[1].value) if operation == "+" else None
        return _inexact(errors.corrected(SCALARS, raw, sizes) if carrying.corrects(expr) else raw)

    def _index(self, expr: Expr, point: Point) -> Scalar | _Later:
        try:
            return self._value(expr, point)
        except _Fault as fault:
            return _Later(fault)

    def _shown(self, check: nodes.Check, point: Point) -> list[str]:
        found = [(words, unit, self._index(expr, point)) for words, unit, expr in check.shown]
        return [check.finding(w, unit, float(v)) for w, unit, v in found if not isinstance(v, _Later)]

    def _rule(self, rule: Rule, point: Point) -> Scalar:
        for axis, domain in rule.domains.items():
            point = {**point, axis: self._held(rule, axis, domain, point)}
        try:
            value = self._value(rule.body, point)
        except _Fault as fault:
            if fault.spans:
                fault.rules.append((rule, point))
            fault.spans += [rule.site] if rule.site else []
            raise
        return _inexact(_carried(value)) if rule.domains else value

    def _held(self, rule: Rule, axis: Axis, domain: Range | Labels, point: Point) -> float:
        label, labels = _label(point, axis), self._labels(domain, point)
        if labels:
            try:
                ends = (labels[0], labels[-1]) if isinstance(labels, range) else None
                if ends is None:
                    return float(labels[int(position(SCALARS, Keys(tuple(labels)), label))])
                if ends[0] <= (nearest := range_end(SCALARS, label)) <= ends[1]:
                    return float(nearest)
            except Undefined:
                pass
        raise _absent(rule.title, axis, label, _covered(axis, labels), "")

    def _labels(self, domain: object, point: Point) -> range | tuple[float, ...]:
        if isinstance(domain, Labels):
            return domain.labels
        assert isinstance(domain, Range)
        ends = []
        for end in (domain.first, domain.last):
            value = self._value(end, point)
            try:
                ends.append(int(range_end(SCALARS, value)))
            except Undefined as undefined:
                fault = _Fault(
                    Run.ARITHMETIC,
                    str(undefined),
                    "round it, as `x round up to 1`",
                    [f"this is {float(value):.12g}"],
                )
                fault.spans += [end.span] if end.span else []
                raise fault from None
        return range(ends[0], ends[1] + 1)

    def _column(self, column: nodes.Column, member: int) -> Scalar:
        assert self._engine.members is not None
        cells = self._engine.members.columns.get(column.name)
        cell = math.nan if cells is None else float(cells[member])
        if column.present:
            return Fraction(not math.isnan(cell))
        if math.isnan(cell):
            hint = f"fill it in, or say what stands in for it: `member.{column.name} otherwise ...`"
            raise _Fault(Run.NO_CELL, f"this member has no `{column.name}`", hint)
        return cell

    def _reduce(self, expr: nodes.Reduce, point: Point) -> Scalar:
        points = [{**point, expr.axis: float(label)} for label in self._labels(expr.domain, point)]
        terms = [self._value(expr.body, p) for p in points if not expr.where or self._value(expr.where, p)]
        if expr.rank:
            rank = float(self._value(expr.rank, point))
            if not (SCALARS.tolerance(rank) >= abs(rank - round(rank)) and 1 <= round(rank) <= len(terms)):
                raise _nothing_to_reduce(expr)
            return float(sorted(terms)[round(rank) - 1])
        total: Scalar | None = {"sum": 0.0, "product": 1.0}.get(expr.reduction)
        for term in terms:
            total = (
                float(term)
                if total is None
                else self._operation(expr, _COMBINED[expr.reduction], [total, term])
            )
        if total is None:
            raise _nothing_to_reduce(expr)
        return total

    def _total(self, expr: nodes.Reduce, point: Point) -> Scalar:
        fixed = {
            a: math.nan if isinstance(v, _Later) else float(v)
            for a, v in point.items()
            if a in self._graph.axes(expr)
        }
        total, error = self._engine.evaluate([Query(expr, {}, fixed), Query(expr, {}, fixed, error=True)])
        if math.isfinite(total.values):
            return _inexact(Carried(total.values, error.values))
        assert not isinstance(expr.domain, nodes.Coverage)
        if expr.domain:
            self._labels(expr.domain, point)
        term = nodes.If(expr.where, expr.body, nodes.ZERO) if expr.where else expr.body
        (grid,) = self._engine.evaluate([Query(term, {expr.axis: expr.domain}, fixed)])
        faulty = np.flatnonzero(~np.isfinite(grid.values))
        if faulty.size:
            try:
                self._value(term, {**point, expr.axis: float(grid.labels[expr.axis][faulty[0]])})
            except _Fault as fault:
                others = f"{faulty.size:,} of the {grid.values.size:,} {expr.axis.name}s "
                others += "are affected" if fault.presumption else "have a fault"
                fault.notes += (others,) if faulty.size > 1 else ()
                raise
        if expr.rank:
            self._value(expr.rank, point)
        raise _too_large() if expr.reduction in ("sum", "product") else _nothing_to_reduce(expr)

    def _diagnostic(self, fault: _Fault) -> Diagnostic:
        own = next((span for span in fault.spans if not span.source.library), None)
        marks = [Mark(span) for span in dict.fromkeys([own, *fault.spans[:1]]) if span]
        rules = [(rule, point) for rule, point in fault.rules if rule.title not in ("expect", "require")]
        rules = [(rule, point) for rule, point in rules if rule.role != "presumption"]
        # The nearest rule that has a step or a label of its own tells when it went wrong.
        stepped = next(((rule, point) for rule, point in fault.rules if rule.domains), None)
        places = [
            self._place(*each)
            for each in {id(e[0]): e for e in [*rules[:1], *filter(None, [stepped])]}.values()
        ]
        where = ["in " + ", for ".join(places)] if places else []
        if not places and fault.rules and (labels := self._labels_of(*fault.rules[0])):
            where = [f"at {labels}"]
        if fault.member is not None and self._engine.members:
            where.append(f"for {self._engine.members.describe(int(_label({MEMBER: fault.member}, MEMBER)))}")
        if isinstance(fault.scenario, float | Fraction):
            where.append(f"in scenario {int(fault.scenario)}")
        notes = (*filter(None, [", ".join(where)]), *fault.notes)
        if fault.presumption:
            return fault.presumption.warning(notes)
        return Diagnostic(fault.code, fault.message, tuple(marks), fault.hint, notes)

    def _place(self, rule: Rule, point: Point) -> str:
        labels = self._labels_of(rule, point)
        return f"`{rule.title}[{labels}]`" if labels else f"`{rule.title}`"

    def _labels_of(self, rule: Rule, point: Point) -> str:
        axes = [axis for axis in self._graph.axes(nodes.Ref(rule.name)) if axis not in (MEMBER, SCENARIO)]
        return ", ".join(
            f"{a.name}: {spelled(float(v), a.unit)}" for a in axes if not isinstance(v := point[a], _Later)
        )


def _inexact(carried: Carried) -> _Inexact:
    value = _Inexact(carried.value)
    value.error = float(carried.error)
    return value


def _carried(value: Scalar) -> Carried:
    if isinstance(value, Fraction):
        return Carried(float(value), errors.of_fraction(value))
    return Carried(float(value), value.error if isinstance(value, _Inexact) else 0.0)


def _inside(spans: list[Span], outer: Span | None) -> bool:
    return outer is not None and all(s.source is outer.source and s.start == outer.start for s in spans)


def _too_large() -> _Fault:
    return _Fault(Run.ARITHMETIC, "this number is too large to hold", "look for a rate given in percent")


def _label(point: Point, axis: Axis) -> Scalar:
    label = point[axis]
    if isinstance(label, _Later):
        raise label.fault.afresh()
    return label


def _applied(operation: str, operands: list[Scalar]) -> Scalar:
    try:
        return evaluate(operation, operands)
    except Undefined as undefined:
        shown = " and ".join(f"{float(operand):,.12g}" for operand in operands)
        hint = "guard it with `if`, which leaves the other branch alone"
        raise _Fault(Run.ARITHMETIC, str(undefined), hint, [f"it is worked out from {shown}"]) from None


def _cell(table: Table, point: Point) -> float:
    place = []
    origin = f" in {table.origin}" if table.origin else ""
    for axis, keys in zip(table.axes, table.keys, strict=True):
        try:
            place.append(int(position(SCALARS, keys, _label(point, axis))))
        except Undefined:
            covered = (
                f"starts at {spelled(keys.labels[0], axis.unit)}"
                if keys.banded
                else _covered(axis, keys.labels)
            )
            raise _absent(table.name, axis, _label(point, axis), covered, origin) from None
    cell = float(table.values[tuple(place)])
    if math.isnan(cell):
        labels = ", ".join(
            f"{axis.name}: {spelled(float(_label(point, axis)), axis.unit)}" for axis in table.axes
        )
        message = f"`{table.name}`{origin} has no value at [{labels}]"
        raise _Fault(Run.NO_LABEL, message, "add a row for it, or say in the plan what holds there")
    return cell


def _covered(axis: Axis, labels: range | tuple[float, ...]) -> str:
    if not labels:
        return "has no labels here"
    if axis.unit.labels or (len(labels) <= 6 and labels[-1] - labels[0] >= len(labels)):
        return "has " + ", ".join(spelled(label, axis.unit) for label in labels)
    return f"runs from {spelled(labels[0], axis.unit)} to {spelled(labels[-1], axis.unit)}"


def _absent(name: str, axis: Axis, label: Scalar, covered: str, origin: str) -> _Fault:
    message = f"`{name}`{origin} has no value at {axis.name} {spelled(float(label), axis.unit)}: it {covered}"
    if label % 1:
        return _Fault(Run.NO_LABEL, message, "round the index, as `whole_years(age)`, or interpolate")
    hint = "nothing is assumed past its ends: extend it"
    return _Fault(
        Run.NO_LABEL,
        message,
        hint if axis.unit.labels else f"{hint}, or hold a value with `[{axis.name} cap ...]`",
    )


def _nothing_to_reduce(expr: nodes.Reduce) -> _Fault:
    message = f"there are no labels of `{expr.axis.name}` to take the {expr.reduction} of"
    if expr.rank:
        message = f"no label of `{expr.axis.name}` has this rank"
    return _Fault(Run.NO_LABEL, message, "check the range and the `where`")
