"""Compiles an equation, or the several clauses of one, into a rule."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import combinations
from typing import Literal

from attrs import frozen

from ...diagnostics import Diagnostic, Mark, PlanError, plan_error
from ...graph import nodes
from ...graph.constants import Constants
from ...graph.nodes import ONE, ZERO, Expr, Known, apply, both, covers, either
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.units import Kind
from ...syntax import tree
from ..codes import Names, Shape
from ..linking.coverage import all_labels, union
from ..loading.outline import Outline
from .dimensions import alike
from .indexing import spelling
from .reductions import axis_domain
from .scope import Scope, Thing, as_value
from .values import Type, Value
from .vocabulary import (
    axes_with_label,
    axis_label,
    axis_named,
    conformed,
    declared_range,
    find_axis,
    resolve_type,
    written_as,
)

MOST_CLAUSES = 300


@frozen(eq=False)
class OwnClause(tree.Named):
    """Stands for `x[0]` inside `x`."""

    compile: Callable[[], Value]


def own_clause(scope: Scope, statements: list[OwnClause]) -> Thing:
    value = statements[0].compile()
    return scope.add(statements[0].name.name, value.expr, value.unit, statements[0].span)


@frozen(eq=False)
class _Place:
    """What a clause covers along one axis: one label, a domain, or with neither, all."""

    spelled: str
    point: Expr | None = None
    domain: Known | None = None


def equation(scope: Scope, clauses: list[tree.Equation]) -> Thing:
    first = clauses[0]
    types = [resolve_type(scope, clause.type) for clause in clauses if clause.type]
    type = types[0] if types else None
    if first.head:
        return _Clauses(scope, clauses, type).rule()
    thing = _right_side(scope, first, type)
    if not isinstance(thing, Value):
        return thing
    if type:
        scope.context.types[scope.rule_name(first.name.name)] = type
    same_as = scope.context.rules.get(thing.expr.rule) if isinstance(thing.expr, nodes.Ref) else None
    names = _names(type) or (same_as.types if same_as else written_as(first.value))
    return scope.add(first.name.name, thing.expr, thing.unit, first.span, axes=thing.axes, types=names)


def _names(type: Type | None) -> tuple[str, ...]:
    return type.names if type else ()


def _right_side(scope: Scope, clause: tree.Equation, type: Type | None) -> Thing:
    former = scope.outline.former_types.get(clause.name.name)
    expected = type or (former and resolve_type(scope, former))
    return conformed(
        scope.thing(clause.value, expected.unit if expected else None),
        type,
        clause.value.span,
        f"`{clause.name.name}`",
    )


def _axis_name(index: tree.HeadIndex) -> tree.Name | None:
    value = index.value
    if isinstance(value, tree.Binary) and value.operator == "among":
        value = value.left
    return value if isinstance(value, tree.Name) else None


class _Clauses:
    def __init__(self, scope: Scope, clauses: list[tree.Equation], type: Type | None) -> None:
        self._scope, self._clauses, self._type, self._name = scope, clauses, type, clauses[0].name.name
        if len(clauses) > MOST_CLAUSES:
            message = f"`{self._name}` has more than {MOST_CLAUSES} clauses"
            raise plan_error(Names.TOO_LARGE, message, clauses[MOST_CLAUSES].name.span, "write it as a table")
        for clause in clauses[1:]:
            if len(clause.head) != len(clauses[0].head):
                raise self._clash(
                    "have different numbers of indices", clause, clauses[0], "give each the same axes"
                )
        self._axes = tuple([self._axis(position) for position in range(len(clauses[0].head))])
        if len(set(self._axes)) < len(self._axes):
            hint = "declare a second axis for the same labels, such as `axis other_age: years`"
            raise plan_error(Shape.CLAUSES, f"`{self._name}` has one axis twice", clauses[0].span, hint)
        scope.declare_axes(self._name, self._axes)
        self._own = Scope(
            scope.context, Outline(), scope, {}, scope.prefix, scope.suffix, scope.site, within=scope.within
        )
        self._places = {
            c: [self._place(*pair) for pair in zip(c.head, self._axes, strict=True)] for c in clauses
        }

    def rule(self) -> Value:
        for clause, places in self._places.items():
            if all(place.point for place in places):
                self._name_clause(clause)
        ordered = sorted(self._clauses, key=lambda clause: -self._points(clause))
        values = alike("choose between", *[(self._value(clause), clause.value.span) for clause in ordered])
        hulls = [self._hull(position) for position in range(len(self._axes))]
        conditions = {clause: self._condition(clause, clause is ordered[-1]) for clause in ordered}
        rivals = self._rivals(ordered)
        span = self._clauses[-1].span
        body: Expr = nodes.Check(ZERO, ZERO, f"`{self._name}` has no clause for these labels", span=span)
        for clause, value in reversed(list(zip(ordered, values, strict=True))):
            expr = value.expr
            if rivals[clause]:
                alone = nodes.If(reduce(either, [conditions[rival] for rival in rivals[clause]]), ZERO, ONE)
                expr = nodes.Check(
                    alone, expr, f"two clauses of `{self._name}` cover these labels", span=clause.span
                )
            body = expr if conditions[clause] is ONE else nodes.If(conditions[clause], expr, body)
        found = {axis: hull for axis, hull in zip(self._axes, hulls, strict=True) if hull}
        domains = {
            axis: found.get(axis) or all_labels(axis)
            for axis in self._axes
            if axis in found or (found and axis.unit.kind is Kind.CATEGORY)
        }
        details = {"axes": self._axes, "domains": domains, "types": _names(self._type)}
        return self._scope.add(self._name, body, values[0].unit, self._clauses[0].span, **details)

    def _axis(self, position: int) -> Axis:
        named: dict[Axis, tree.Equation] = {}
        for clause in self._clauses:
            index = clause.head[position]
            name = _axis_name(index)
            is_ranged = index.range or name is not index.value
            if name and (
                axis := axis_named(self._scope, name) if is_ranged else find_axis(self._scope, name)
            ):
                named.setdefault(axis, clause)
        first = self._clauses[0].head[position].value
        if len(named) > 1:
            one, other, *_ = named.values()
            raise self._clash(
                "put different axes in the same place", other, one, "list the axes in one order"
            )
        if not named and isinstance(first, tree.Name):
            having = axes_with_label(self._scope, first)
            return having[0] if len(having) == 1 else axis_named(self._scope, first)
        if not named or MEMBER in named or (SCENARIO in named and len(self._clauses) > 1):
            hint = f"name an axis in one clause, as `{self._name}[t from 1 to 10] = ...`; members need none"
            raise plan_error(Shape.CLAUSES, "this index does not say which axis it is on", first.span, hint)
        return next(iter(named))

    def _place(self, index: tree.HeadIndex, axis: Axis) -> _Place:
        name = _axis_name(index)
        if name is None or name.name != axis.name:
            if index.range:
                raise plan_error(
                    Shape.CLAUSES,
                    "a range follows the name of an axis",
                    index.value.span,
                    "write `t from 1 to n`",
                )
            return _Place(spelling(index.value), point=axis_label(self._scope, index.value, axis).expr)
        written = index.range or (index.value.right if isinstance(index.value, tree.Binary) else None)
        if written:
            return _Place(spelling(written), domain=axis_domain(self._scope, written, axis))
        return _Place("", domain=declared_range(self._scope, name))

    def _points(self, clause: tree.Equation) -> int:
        return sum(place.point is not None for place in self._places[clause])

    def _value(self, clause: tree.Equation) -> Value:
        bound: dict[str, Thing] = {}
        for axis, place in zip(self._axes, self._places[clause], strict=True):
            bound[axis.name] = Value(nodes.Label(axis), axis.unit)
            if place.point:
                bound[f"{axis.name}:{place.spelled}"] = bound[axis.name]
        return as_value(_right_side(self._own.inner(bound), clause, self._type), clause.value.span)

    def _name_clause(self, clause: tree.Equation) -> None:
        def compile() -> Value:
            value = self._value(clause)
            labels = [
                (a, place.point)
                for a, place in zip(self._axes, self._places[clause], strict=True)
                if place.point
            ]
            return Value(nodes.At(value.expr, tuple(labels)), value.unit)

        key = f"{self._name}[{','.join(place.spelled for place in self._places[clause])}]"
        self._own.outline.values[key] = [OwnClause(clause.span, tree.Name(clause.span, key), compile)]

    def _along(self, position: int) -> list[_Place]:
        return list({places[position].spelled: places[position] for places in self._places.values()}.values())

    def _hull(self, position: int) -> Known | None:
        """The labels of all the clauses along an axis, or None if one of them covers every label."""
        places = self._along(position)
        if joined := _joined(places):
            return joined
        domains = [place.domain or (place.point and _single(place.point)) for place in places]
        return union([domain for domain in domains if domain]) if all(domains) else None

    def _condition(self, clause: tree.Equation, is_last: bool) -> Expr:
        varying = [position for position in range(len(self._axes)) if len(self._along(position)) > 1]
        if is_last and len(varying) == 1 and _joined(self._along(varying[0])):
            return ONE
        condition: Expr = ONE
        for position in varying:
            place, label = self._places[clause][position], nodes.Label(self._axes[position])
            if place.point:
                condition = both(condition, apply("==", label, place.point))
            elif place.domain:
                condition = both(condition, covers(place.domain, label))
        return condition

    def _rivals(self, ordered: list[tree.Equation]) -> dict[tree.Equation, list[tree.Equation]]:
        """For each clause, the later ones that are as particular and might cover the same labels."""
        rivals: dict[tree.Equation, list[tree.Equation]] = {clause: [] for clause in ordered}
        for one, other in combinations(ordered, 2):
            pairs = list(zip(self._places[one], self._places[other], strict=True))
            if all(a.spelled == b.spelled for a, b in pairs):
                raise self._clash(
                    "cover the same labels", other, one, "remove one, or give each its own range"
                )
            apart = any(a.point and b.point and _gap(a.point, b.point) for a, b in pairs)
            if self._points(one) == self._points(other) and not apart:
                rivals[one].append(other)
        return rivals

    def _clash(self, problem: str, second: tree.Equation, first: tree.Equation, hint: str) -> PlanError:
        marks = Mark(second.name.span), Mark(first.name.span, "the other clause")
        return PlanError(Diagnostic(Shape.CLAUSES, f"two clauses of `{self._name}` {problem}", marks, hint))


def _single(point: Expr) -> Known:
    value = Constants({}).of(point)
    return nodes.Range(point, point) if value is None else nodes.Labels((float(value),))


def _joined(places: list[_Place]) -> nodes.Range | None:
    """One range with a start just before it or an end just after it, as a single range."""
    ranges = [place.domain for place in places if not place.point]
    if len(ranges) != 1 or not isinstance(inner := ranges[0], nodes.Range):
        return None
    first, last = inner.first, inner.last
    for point in (place.point for place in places if place.point):
        if _gap(point, inner.first) == 1:
            first = point
        elif _gap(inner.last, point) == 1:
            last = point
        elif _gap(point, inner.first) != 0 and _gap(inner.last, point) != 0:
            return None
    # A clause for one label still holds where the range beside it ends too soon.
    lowest = first if last is inner.last else _extreme("min", first, last)
    return nodes.Range(lowest, last if first is inner.first else _extreme("max", first, last))


def _extreme(which: Literal["min", "max"], first: Expr, last: Expr) -> Expr:
    if (gap := _gap(first, last)) is None:
        return apply(which, first, last)
    return first if (gap >= 0) == (which == "min") else last


def _gap(start: Expr, end: Expr) -> Fraction | None:
    """`end - start`, where both are literals, or the same name give or take a literal."""
    (base, offset), (other_base, other_offset) = _split(start), _split(end)
    return other_offset - offset if base == other_base else None


def _split(expr: Expr) -> tuple[object, Fraction]:
    if (value := Constants({}).of(expr)) is not None:
        return None, Fraction(value)
    if isinstance(expr, nodes.Apply) and expr.operation in ("+", "-"):
        (base, offset), (other, by) = _split(expr.operands[0]), _split(expr.operands[1])
        if other is None:
            return base, offset + by if expr.operation == "+" else offset - by
    return expr.rule if isinstance(expr, nodes.Ref) else expr, Fraction(0)
