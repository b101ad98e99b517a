"""Turns the visits behind one number into spreadsheet cells whose formulas follow the graph.

A sheet has a fixed number of rows, so an input that sets a range or picks a step cannot stay live. Such inputs
are found first. They are then marked as fixed, and the result becomes an error if one is changed.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Literal, assert_never, get_args

from attrs import define, field

from ...diagnostics import PlanError, plan_error
from ...graph import nodes
from ...graph.carrying import Carrying
from ...graph.nodes import Expr, Ref, Rule
from ...graph.operations import Operation
from ...graph.outside import Outside
from ...graph.sources import Sources
from ...graph.tables import MEMBER, SCENARIO, Axis, Table
from ...graph.traversal import deep_recursion
from ...graph.units import Kind
from ...runtime.tracing.visits import Point, Visit
from ...runtime.tracing.walk import TooLong
from .figure import Explaining, Subject

MOST_CELLS = 400_000
_MOST_SUMMED = 16  # Terms that a spreadsheet adds up well enough as they are.
_MOST_INLINE = 6  # Operations that are written into a formula before they get a cell of their own.
# With no more made, it is quicker to start again at once when an input turns out to be fixed.
_FEW_CELLS = 2_000
_PASSES = MEMBER, SCENARIO
CellKind = Literal["input", "fixed", "value", "rule", "term"]
TotalOp = Literal[
    "sum of", "long sum of", "product of", "min of", "max of", "ranked of"
]  # Of a run of cells.
FormulaOp = Literal[Operation, TotalOp, "number", "fault", "nothing", "cell", "if", "lookup", "decimal"]
_TOTALS: dict[str, TotalOp] = {total.removesuffix(" of"): total for total in get_args(TotalOp)}


@define(eq=False, repr=False)
class Formula:
    op: FormulaOp
    value: float  # NaN where it is a fault, in a branch that is not taken.
    args: tuple[Formula, ...] = ()
    data: Cell | Table | None = None
    inputs: frozenset[str] = frozenset()  # The inputs and tables that can change it.
    size: int = 0


@define(eq=False)
class Cell:
    kind: CellKind
    of: Rule | nodes.Reduce  # What it holds, or holds a term of.
    labels: Point
    formula: Formula


@define(eq=False)
class Calculation:
    result: Formula = field(init=False)
    cells: list[Cell] = field(factory=list)
    tables: dict[Table, bool] = field(factory=dict)  # Whether each one's cells are live.


class _Shaped(Exception):
    """Another input is fixed, so the cells must be made again."""


_FAULT, _NOTHING = Formula("fault", math.nan), Formula("nothing", 0)
_Live = Mapping[Axis, Formula]  # The labels that an input can change.


def too_large(what: str = f"more than {MOST_CELLS:,} cells") -> PlanError:
    hint = "explain one of the values that it is made from"
    return plan_error(Explaining.TOO_MANY_CELLS, f"this calculation needs {what}", None, hint)


def calculation(subject: Subject) -> Calculation:
    graph, tracer = subject.program.graph, subject.tracer
    with deep_recursion():
        sources, carrying = Sources(graph.rules), Carrying(graph, subject.program.members, any_numbers=True)
        given = [graph.rules[name] for name in sorted(sources.of(subject.expr)) if name in graph.rules]
        given = [rule for rule in given if rule.role != "table"]
        # A sex or a date picks rows of tables, which are plainer to follow when the choice is made here.
        fixed = {rule.name for rule in given if rule.unit.kind is not Kind.QUANTITY or rule.role == "draw"}
        tracer.limit = MOST_CELLS
        try:
            tracer.value(subject.expr, subject.point)
            while True:
                builder = _Builder(subject, sources, carrying, frozenset(fixed))
                with suppress(_Shaped):
                    builder.made.result = builder.formula(tracer.visit(subject.expr, subject.point), {})
                if builder.shaping <= fixed:
                    break
                fixed |= builder.shaping
            for ref in [Ref(rule.name) for rule in given if rule.name in fixed]:
                if set(graph.axes(ref)) <= subject.point.keys():  # Even if unread, it must be guarded.
                    with suppress(_Shaped):
                        builder.formula(tracer.visit(ref, subject.point), {})
            return builder.made
        except TooLong:
            raise too_large() from None
        finally:
            tracer.limit = math.inf


class _Builder:
    def __init__(self, subject: Subject, sources: Sources, carrying: Carrying, fixed: frozenset[str]) -> None:
        self._sources, self._carrying = sources, carrying
        self._graph, self._tracer, self._fixed = subject.program.graph, subject.tracer, fixed
        self._is_fixed = cache(lambda expr: sources.of(expr) <= fixed)
        self._axes = cache(lambda expr: frozenset(self._graph.axes(expr)))
        self._outside = Outside(self._graph, self._outcome)
        self._done: dict[Hashable, Formula] = {}
        self._room = MOST_CELLS
        self.made = Calculation()
        self.shaping: set[str] = set()  # Inputs that decide which cells there are.

    def formula(self, visit: Visit, live: _Live) -> Formula:
        expr = visit.expr
        if live and not (axes := self._axes(expr)).issuperset(live):
            live = {axis: label for axis, label in live.items() if axis in axes}
        key: Hashable = visit
        if type(expr) is Ref and visit.parts:  # All the readers of a rule share its cell.
            key = expr.rule, visit.parts[0], *map(visit.point.get, self._graph.rules[expr.rule].domains)
        if live:
            key = key, frozenset(live.items())
        return self._done.get(key) or self._done.setdefault(key, self._made(visit, live))

    def _of(
        self, op: FormulaOp, value: float, args: Sequence[Formula], table: Table | None = None
    ) -> Formula:
        """Equal formulas are one object, so that what is read at equal labels shares its cells."""
        if (key := (op, table, *args)) not in self._done:
            made = self._done[key] = Formula(op, value, tuple(args), table, size=1)
            if table and self.made.tables[table]:
                made.inputs = frozenset([table.name])
            for arg in args:
                made.size += arg.size
                made.inputs = arg.inputs if made.inputs <= arg.inputs else made.inputs | arg.inputs
        return self._done[key]

    def _number(self, value: float) -> Formula:
        if math.isnan(value):
            return _FAULT
        return self._done.get(value) or self._done.setdefault(value, Formula("number", float(value)))

    def _made(self, visit: Visit, live: _Live) -> Formula:
        match expr := visit.expr:
            case Ref():
                return self._rule(expr, visit, live)
            case nodes.At():
                inner = dict(live)
                for (axis, _), label in zip(expr.labels, visit.parts, strict=False):
                    inner.pop(axis, None)
                    if formula := self._live(label, live):
                        inner[axis] = formula
                return self.formula(visit.parts[-1], inner)
            case nodes.Apply():
                parts = visit.parts or [self._tracer.visit(each, visit.point) for each in expr.operands]
                operands = [self.formula(part, live) for part in parts]
                is_own = expr.span and not expr.span.source.library
                if not is_own and {each.op for each in operands} == {"number"}:
                    return self._number(visit.value)
                formula = self._of(expr.operation, visit.value, operands)
                if expr.operation in ("+", "-", "*", "/") and self._carrying.matters(expr):
                    return self._decimal(formula, operands if expr.operation in ("+", "-") else [])
                return formula
            case nodes.If():
                return self._choice(visit, expr.condition, [expr.then, expr.otherwise], live)
            case nodes.Check():
                return self._choice(visit, expr.condition, [expr.value], live)
            case nodes.Label() if expr.axis in live:
                return live[expr.axis]
            case nodes.Lookup(table):
                if table not in self.made.tables:
                    self._take_room(table.values.size)
                    self.made.tables[table] = table.name not in self._fixed
                keys = [live.get(axis) or self._number(visit.point[axis]) for axis in table.axes]
                return self._of("lookup", visit.value, keys, table)
            case nodes.Reduce() if expr.axis in _PASSES:
                self._shape(self._sources.of(expr))
                return self._cell("value", visit, self._number(visit.value), expr)
            case nodes.Reduce():
                has_ends = self._ends(expr.domain, visit.point, live)
                ends_a_table = expr.reduction in ("min", "max") and isinstance(expr.body, nodes.Label)
                if has_ends and (expr.where or not ends_a_table):
                    given = [self._tracer.visit(each, visit.point) for each in self._outside.of(expr)]
                    key = expr, *[self._live(each, live) or each.value for each in given]
                    return self._done.get(key) or self._done.setdefault(key, self._total(expr, visit, live))
            case nodes.Const() | nodes.Label() | nodes.Column() | nodes.Varies() | nodes.Variant():
                pass
            case _:
                assert_never(expr)
        return self._number(visit.value)

    def _live(self, visit: Visit, live: _Live) -> Formula | None:
        """The formula, if an input can change it. Otherwise its value is enough."""
        if self._is_fixed(visit.expr) and (not live or self._axes(visit.expr).isdisjoint(live)):
            return None
        formula = self.formula(visit, live)
        return formula if formula.inputs else None

    def _outcome(self, condition: Expr) -> float | None:
        return self._tracer.visit(condition, {}).value if self._is_fixed(condition) else None

    def _choice(self, visit: Visit, condition: Expr, sides: Sequence[Expr], live: _Live) -> Formula:
        if test := self._live(self._tracer.visit(condition, visit.point), live):
            both = [self.formula(self._tracer.visit(side, visit.point), live) for side in sides]
            return self._of("if", visit.value, [test, *both, _FAULT][:3])  # A check has one side.
        return self.formula(visit.parts[-1], live) if visit.parts else _FAULT

    def _shape(self, inputs: frozenset[str]) -> None:
        self.shaping |= inputs
        if len(self.made.cells) <= _FEW_CELLS and not inputs <= self._fixed:
            raise _Shaped

    def _ends(self, domain: nodes.Domain | None, point: Point, live: _Live) -> bool:
        """Whether a range's ends have values."""
        ends = [self._tracer.visit(end, point) for end in nodes.bounds(domain)]
        for end in ends:
            if formula := self._live(end, live):
                self._shape(formula.inputs)
        return not any(end.fault for end in ends)

    def _rule(self, read: Ref, visit: Visit, live: _Live) -> Formula:
        rule = self._graph.rules[read.rule]
        for axis, domain in rule.domains.items():
            if axis in live:
                self._shape(live[axis].inputs)
                live = {other: label for other, label in live.items() if other != axis}
            self._ends(domain, visit.point, live)
        if not visit.parts:
            return _FAULT
        if earlier := self._tracer.far_back(read, visit.point):
            self.formula(earlier, live)
        if rule.role == "draw":
            return self._cell("value", visit, self._number(visit.value), rule)
        body = self.formula(visit.parts[0], live)
        says_if_given = isinstance(rule.body, nodes.Column) and rule.body.present
        if rule.role in ("input", "column") and body.op == "number" and not says_if_given:
            made = self._cell("fixed" if rule.name in self._fixed else "input", visit, body, rule)
            made.inputs = frozenset([rule.name]) - self._fixed
            return made
        is_aside = rule.is_inner or rule.role == "setting"
        if is_aside and not body.inputs and rule.unit.kind is not Kind.QUANTITY:
            return self._number(visit.value)
        is_inline = rule.role == "column" or (rule.is_inner and body.size <= _MOST_INLINE)
        return body if is_inline or body.op in ("cell", "fault") else self._cell("rule", visit, body, rule)

    def _cell(self, kind: CellKind, visit: Visit, formula: Formula, of: Rule | nodes.Reduce) -> Formula:
        self._take_room(1)
        labels = {axis: visit.point[axis] for axis in self._graph.axes(visit.expr) if axis not in _PASSES}
        self.made.cells.append(cell := Cell(kind, of, labels, formula))
        return Formula("cell", formula.value, (), cell, formula.inputs)

    def _take_room(self, cells: int) -> None:
        self._room -= cells
        if self._room < 0:
            raise too_large()

    def _total(self, expr: nodes.Reduce, visit: Visit, live: _Live) -> Formula:
        terms, live_inside = [], {axis: label for axis, label in live.items() if axis != expr.axis}
        for point, where in self._tracer.terms(expr, visit.point):
            test = self._live(where, live_inside) if where else None
            if test or not where or where.value:  # A fault counts as true.
                term = self.formula(body := self._tracer.visit(expr.body, point), live_inside)
                if where and (test or where.fault):
                    sides = term, self._number(0) if expr.reduction == "sum" else _NOTHING
                    term = self._of("if", body.value if where.value else 0, [test or _FAULT, *sides])
                terms.append((body, term))
        rank = [self.formula(self._tracer.visit(expr.rank, visit.point), live)] if expr.rank else []
        # The terms are made together, so that they lie in one run of rows.
        cells = [self._cell("term", body, term, expr) for body, term in terms]
        matters = expr.reduction in ("sum", "product") and self._carrying.matters(expr)
        is_long = matters and expr.reduction == "sum" and len(cells) > _MOST_SUMMED
        total = self._of("long sum of" if is_long else _TOTALS[expr.reduction], visit.value, [*cells, *rank])
        return self._decimal(total, cells if expr.reduction == "sum" else []) if matters else total

    def _decimal(self, formula: Formula, terms: list[Formula]) -> Formula:
        """A spreadsheet carries no errors, so a long value that is now a short decimal is rounded back to one.

        The largest of it and its terms keeps 14 digits, or 15 if the value needs them.
        """
        size = max(abs(each.value) for each in (formula, *terms))
        for digits in (14, 15) if 0 < size < 1e14 else ():
            places = digits - 1 - math.floor(math.log10(size))
            if round(formula.value, places) == formula.value:
                return self._of("decimal", formula.value, [formula, self._number(places)])
        return formula
