"""The one walk of the graph that works a value at a time, taking only the branches that apply.

It leaves a `Visit` for each expression at each point. A fault's message, an explanation and a workbook's cells are
all read from those.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from operator import itemgetter
from typing import Any, assert_never

import numpy as np
from attrs import evolve

from ...diagnostics import RunError
from ...graph import errors, nodes
from ...graph.errors import Carried
from ...graph.lookups import position, range_end
from ...graph.nodes import Expr, Labels, Range
from ...graph.operations import ROUNDINGS, Operation
from ...graph.outside import Outside
from ...graph.scalars import SCALARS, Scalar, Undefined, evaluate
from ...graph.tables import MEMBER, SCENARIO, Keys
from ...graph.traversal import deep_recursion
from ..engine import Engine, Query
from . import faults
from .visits import Fault, Moved, Point, Visit

_STRIDE = 1_000
_SAMPLED_TERMS = 8  # From so many, the size of a whole total is foreseen.
_Work = Callable[[Any, Point], Visit]


class TooLong(Exception):
    """The walk would pass `Tracer.limit`."""


class _Stop(Exception):
    """Ends one visit, for a fault of its own or of another visit."""

    def __init__(self, cause: Fault | Visit) -> None:
        self.cause = cause


class Tracer:
    """Totals over members or scenarios come from the engine. Only one that is a fault is entered."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._graph = engine, engine.graph
        self.limit = math.inf  # Of the terms of totals and the steps of rules that it may visit.
        self._terms, self._steps = 0, set[Visit]()
        self._known: dict[Expr, tuple[Callable[[Point], Hashable], dict[Hashable, Visit], _Work]] = {}
        self._totals: dict[Hashable, Visit] = {}
        self._outside = Outside(self._graph, lambda condition: self.visit(condition, {}).value)

    def _work(self, expr: Expr) -> _Work:
        match expr:
            case nodes.Const():
                return self._const
            case nodes.Label():
                return self._label
            case nodes.Ref():
                return self._rule
            case nodes.Lookup():
                return self._cell
            case nodes.Column():
                return self._column
            case nodes.Apply():
                return self._apply
            case nodes.If():
                return self._choice
            case nodes.Check():
                return self._check
            case nodes.At():
                return self._at
            case nodes.Reduce():
                return self._reduce
            case nodes.Varies() | nodes.Variant():
                raise TypeError("no finished graph holds this")
        assert_never(expr)

    def value(self, expr: Expr, point: Point) -> float:
        """It raises `RunError` for a fault."""
        with deep_recursion():
            visit = self.visit(expr, point)
        if visit.fault:
            raise RunError(faults.diagnostic(visit, self._graph, self._engine.members))
        return visit.value

    def visit(self, expr: Expr, point: Point) -> Visit:
        """Its caller allows for deep recursion."""
        if expr not in self._known:
            axes = self._graph.axes(expr)
            self._known[expr] = itemgetter(*axes) if axes else lambda _: (), {}, self._work(expr)
        labels_of, visits, work = self._known[expr]
        if (visit := visits.get(key := labels_of(point))) is None:
            try:
                visit = work(expr, point)
            except _Stop as stop:
                visit = _failed(expr, point, stop.cause)
            visits[key] = visit
        return visit

    def labels(self, domain: object, point: Point) -> Sequence[float]:
        """There are none where an end is a fault."""
        try:
            return self._labels(domain, point)
        except _Stop:
            return ()

    def terms(self, total: nodes.Reduce, point: Point) -> Iterator[tuple[Point, Visit | None]]:
        """The point of each term of a total, and its `where`."""
        for label in self.labels(total.domain, point):
            inner = {**point, total.axis: float(label)}
            yield inner, self.visit(total.where, inner) if total.where else None

    def far_back(self, read: nodes.Ref, point: Point) -> Visit | None:
        """Now and then, a much earlier step of a recurrence. Taking it first keeps a long one off the stack."""
        recurrence = self._graph.recurrences.get(read.rule)
        domain = recurrence and self._graph.rules[read.rule].domains.get(recurrence.axis)
        if not recurrence or not domain or (label := point[recurrence.axis]) % _STRIDE:
            return None
        labels = self._labels(domain, point)
        if abs(label - labels[0 if recurrence.forward else -1]) > self.limit:
            raise TooLong
        return self.visit(
            read, {**point, recurrence.axis: label - (_STRIDE if recurrence.forward else -_STRIDE)}
        )

    def _sound(self, expr: Expr, point: Point) -> Visit:
        if (visit := self.visit(expr, point)).fault:
            raise _Stop(visit)
        return visit

    def _count(self, terms: int, foreseen: float = 0) -> int:
        self._terms += terms
        if (count := self._terms + len(self._steps)) + foreseen > self.limit:
            raise TooLong
        return count

    def _const(self, expr: nodes.Const, point: Point) -> Visit:
        return Visit(expr, point, float(expr.value), exact=expr.value)

    def _label(self, expr: nodes.Label, point: Point) -> Visit:
        label = point[expr.axis]
        return Visit(expr, point, _read(label), exact=label.visit.exact if type(label) is Moved else None)

    def _choice(self, expr: nodes.If, point: Point) -> Visit:
        condition = self._sound(expr.condition, point)
        taken = self.visit(expr.then if condition.value else expr.otherwise, point)
        return _passed_on(expr, point, (condition, taken))

    def _check(self, expr: nodes.Check, point: Point) -> Visit:
        if isinstance(expr, nodes.Presumption) and math.isnan(self.visit(expr.condition, point).value):
            return _passed_on(expr, point, (self.visit(expr.value, point),))
        if not (condition := self._sound(expr.condition, point)).value:
            raise _Stop(faults.unmet(expr, [self.visit(shown, point) for _, _, shown in expr.shown]))
        return _passed_on(expr, point, (condition, self.visit(expr.value, point)))

    def _at(self, expr: nodes.At, point: Point) -> Visit:
        inner, parts = dict(point), []
        for axis, index in expr.labels:
            parts.append(visit := self.visit(index, point))
            inner[axis] = label = Moved(visit.value)
            label.visit = visit
        return _passed_on(expr, point, (*parts, self.visit(expr.body, inner)))

    def _rule(self, expr: nodes.Ref, point: Point) -> Visit:
        rule = self._graph.rules[expr.rule]
        if not rule.domains:
            return _passed_on(expr, point, (self.visit(rule.body, point),))
        for axis, domain in rule.domains.items():
            label, labels = _read(point[axis]), self._labels(domain, point)
            if (held := _held(labels, label)) is None:
                raise _Stop(faults.absent(rule.title, axis, label, labels))
            point = {**point, axis: held}
        self.far_back(expr, point)
        visit = _passed_on(expr, point, (body := self.visit(rule.body, point),))
        self._steps.add(body)
        self._count(0)
        visit.exact, visit.error = None, _carried(body).error  # The engines keep it as a float.
        return visit

    def _labels(self, domain: object, point: Point) -> Sequence[float]:
        if isinstance(domain, Labels):
            return domain.labels
        assert isinstance(domain, Range)
        ends = []
        for end in (domain.first, domain.last):
            value = self._sound(end, point).value
            try:
                ends.append(_range_end(value))
            except Undefined as undefined:
                raise _Stop(_failed(end, point, faults.bad_end(undefined, value))) from None
        return range(ends[0], ends[1] + 1)

    def _cell(self, expr: nodes.Lookup, point: Point) -> Visit:
        table, place = expr.table, []
        for axis, keys in zip(table.axes, table.keys, strict=True):
            try:
                place.append(int(position(SCALARS, keys, label := _read(point[axis]))))
            except Undefined:
                fault = faults.absent(table.name, axis, label, keys.labels, table.origin, keys.banded)
                raise _Stop(fault) from None
        if math.isnan(cell := float(table.values[tuple(place)])):
            raise _Stop(faults.blank_row(table, point))
        return self._datum(expr, point, cell)

    def _column(self, expr: nodes.Column, point: Point) -> Visit:
        assert self._engine.members is not None
        cells, member = self._engine.members.columns.get(expr.name), int(_read(point[MEMBER]))
        cell = math.nan if cells is None else float(cells[member])
        if expr.present:
            return Visit(expr, point, float(not math.isnan(cell)), exact=Fraction(not math.isnan(cell)))
        if math.isnan(cell):
            raise _Stop(faults.blank_cell(expr.name))
        return self._datum(expr, point, cell)

    def _datum(self, expr: Expr, point: Point, cell: float) -> Visit:
        error = errors.of_decimals(np.array(cell)) if self._engine.carrying.carries(expr) else 0
        return Visit(expr, point, cell, error=float(error))

    def _apply(self, expr: nodes.Apply, point: Point) -> Visit:
        parts = []
        for operand in expr.operands:
            parts.append(part := self.visit(operand, point))
            if part.fault:
                raise _Stop(part)
        return self._operation(expr, point, expr.operation, parts)

    def _operation(self, expr: Expr, point: Point, operation: Operation, parts: list[Visit]) -> Visit:
        try:
            if parts[-1].exact is not None and (parts[0].exact is not None or operation in ROUNDINGS):
                value = evaluate(
                    operation, [part.value if part.exact is None else part.exact for part in parts]
                )
            else:
                value = _on_floats(operation, *[part.value for part in parts])
        except Undefined as undefined:
            raise _Stop(faults.arithmetic(undefined, parts)) from None
        if not isinstance(value, float):
            return Visit(expr, point, float(value), parts, value)
        if not self._engine.carrying.carries(expr):
            return Visit(expr, point, value, parts)
        found = Carried(value, errors.of_operation(SCALARS, operation, value, list(map(_carried, parts))))
        if self._engine.carrying.corrects(expr):
            found = errors.corrected(SCALARS, found, 2 * abs(parts[1].value) if operation == "+" else None)
        return Visit(expr, point, float(found.value), parts, error=float(found.error))

    def _reduce(self, expr: nodes.Reduce, point: Point) -> Visit:
        count = len(self._labels(expr.domain, point)) if expr.domain else 0
        if expr.axis in (MEMBER, SCENARIO):
            return self._total(expr, point)
        given = [self.visit(each, point) for each in self._outside.of(expr)]
        key = expr, *[(each.value, each.error) for each in given]
        if key not in self._totals:
            self._totals[key] = self._combined(expr, point, count)
        return evolve(self._totals[key], point=point)

    def _combined(self, expr: nodes.Reduce, point: Point, count: int) -> Visit:
        terms, counts = [], [self._count(count)]
        for inner, where in self.terms(expr, point):
            if where and where.fault:
                raise _Stop(where)
            if not where or where.value:
                terms.append(self._sound(expr.body, inner))
            if len(counts) <= _SAMPLED_TERMS < count:
                counts.append(self._count(0))
                if len(counts) > _SAMPLED_TERMS:  # Later terms may take less: half as much is assumed.
                    self._count(0, np.diff(counts).min() * (count - _SAMPLED_TERMS) / 2)
        if expr.rank:
            rank = _held(range(1, len(terms) + 1), self._sound(expr.rank, point).value)
            terms = [] if rank is None else [sorted(terms, key=lambda term: term.value)[int(rank) - 1]]
        if expr.reduction in ("sum", "product"):
            total = Visit(expr, point, float(expr.reduction == "product"))
        elif terms:
            total = Visit(expr, point, terms.pop().value)
        else:
            raise _Stop(faults.no_total(expr))
        for term in terms:
            total = self._operation(expr, point, nodes.COMBINED[expr.reduction], [total, term])
        total.parts = ()
        return total

    def _total(self, expr: nodes.Reduce, point: Point) -> Visit:
        fixed = {axis: float(point[axis]) for axis in self._graph.axes(expr)}
        total, error = self._engine.evaluate([Query(expr, {}, fixed), Query(expr, {}, fixed, error=True)])
        if math.isfinite(total.values):
            return Visit(expr, point, float(total.values), error=float(error.values))
        assert not isinstance(expr.domain, nodes.Coverage)
        term = nodes.If(expr.where, expr.body, nodes.ZERO) if expr.where else expr.body
        (grid,) = self._engine.evaluate([Query(term, {expr.axis: expr.domain}, fixed)])
        faulty = grid.labels[expr.axis][~np.isfinite(grid.values)]
        if faulty.size and (first := self.visit(term, {**point, expr.axis: float(faulty[0])})).fault:
            fault = faults.shared(first.fault, expr.axis, faulty.size, grid.values.size)
            raise _Stop(evolve(first, fault=fault))
        if expr.rank:
            self._sound(expr.rank, point)
        raise _Stop(faults.no_total(expr))


def _failed(expr: Expr, point: Point, cause: Fault | Visit) -> Visit:
    if isinstance(cause, Fault):
        return Visit(expr, point, math.nan, fault=cause)
    return Visit(expr, point, math.nan, fault=cause.fault, cause=cause)


def _passed_on(expr: Expr, point: Point, parts: Sequence[Visit]) -> Visit:
    last = parts[-1]
    return Visit(
        expr, point, last.value, parts, last.exact, last.error, last.fault, last if last.fault else None
    )


def _carried(visit: Visit) -> Carried:
    return Carried(visit.value, visit.error if visit.exact is None else errors.of_fraction(visit.exact))


def _read(label: float) -> float:
    if type(label) is Moved and label.visit.fault:
        raise _Stop(label.visit)
    return float(label)


def _held(labels: Sequence[float], label: float) -> float | None:
    """The one of these labels that it stands for."""
    try:
        if isinstance(labels, range):
            return float(nearest) if (nearest := _range_end(label)) in labels else None
        return labels[int(position(SCALARS, Keys(tuple(labels)), label))] if labels else None
    except Undefined:
        return None


@lru_cache(maxsize=1 << 12)
def _range_end(value: float) -> int:
    return int(range_end(SCALARS, value))


@lru_cache(maxsize=1 << 14)
def _on_floats(operation: Operation, *operands: float) -> Scalar:
    return evaluate(operation, list(operands))
