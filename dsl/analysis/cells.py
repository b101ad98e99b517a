"""Turns the calculation of one number into spreadsheet cells whose formulas follow the graph.

A sheet has a fixed number of rows, so an input that sets a range or picks a step cannot stay live. Such inputs
are found first. They are then marked as fixed, and the result becomes an error if one is changed.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Literal

from attrs import define, evolve, field, frozen

from ..diagnostics import RunError, plan_error
from ..graph import nodes
from ..graph.carrying import Carrying
from ..graph.nodes import Expr, Ref, Rule
from ..graph.sources import Sources
from ..graph.tables import MEMBER, SCENARIO, Axis, Table
from ..graph.traversal import deep_recursion
from ..graph.units import Kind
from .subject import Explaining, Subject

MOST_CELLS = 400_000
_MOST_SUMMED = 16  # Terms that a spreadsheet adds up well enough as they are.
_MOST_INLINE = 6  # Operations that are written into a formula before they get a cell of their own.


@frozen(eq=False)
class Formula:
    """`op` is an operation of the graph, or: number, fault, cell, if, lookup, or a reduction over cells."""

    op: str
    args: tuple[Formula, ...] = ()
    data: object = None
    inputs: frozenset[str] = frozenset()  # The inputs and tables that can change it.
    size: int = 0


@define(eq=False)
class Cell:
    kind: Literal["input", "fixed", "value", "rule", "term"]
    name: str
    labels: tuple[tuple[Axis, float | None], ...]
    formula: Formula
    value: float | None  # None where it is a fault, in a branch that is not taken.
    rule: Rule | None = None
    note: str = ""


@frozen(eq=False)
class _Label:
    value: float | None
    formula: Formula


@define(eq=False)
class Calculation:
    result: Formula = field(init=False)
    value: float = 0
    cells: list[Cell] = field(factory=list)
    tables: dict[Table, bool] = field(factory=dict)  # Whether each one's cells are live.


_FAULT = Formula("fault")
_Labels = Mapping[Axis, _Label]


def calculation(subject: Subject) -> Calculation:
    with deep_recursion():
        rules, sources = subject.program.graph.rules, Sources(subject.program.graph.rules)
        given = [
            rules[name]
            for name in sorted(sources.of(subject.expr))
            if name in rules and rules[name].role != "table"
        ]
        # A sex or a date picks rows of tables, which are plainer to follow when the choice is made here.
        fixed = {rule.name for rule in given if rule.unit.kind is not Kind.QUANTITY or rule.role == "draw"}
        carrying = Carrying(subject.program.graph, subject.program.members, any_numbers=True)
        while True:
            builder = _Builder(subject, sources, carrying, frozenset(fixed))
            labels = {axis: _Label(label, _number(label)) for axis, label in subject.point.items()}
            builder.made.result = builder.formula(subject.expr, labels)
            if builder.shaping <= fixed:
                for rule in given:  # Some are no longer read, but must still be guarded.
                    if (
                        rule.name in fixed
                        and set(subject.program.graph.axes(Ref(rule.name))) <= labels.keys()
                    ):
                        builder.formula(Ref(rule.name), labels)
                builder.made.value = subject.tracer.value(subject.expr, subject.point)
                return builder.made
            fixed |= builder.shaping


def _number(value: float | None) -> Formula:
    return _FAULT if value is None else Formula("number", data=value)


def _of(op: str, *args: Formula, data: object = None) -> Formula:
    inputs = frozenset().union(*[arg.inputs for arg in args])
    return Formula(op, args, data, inputs, 1 + sum(arg.size for arg in args))


def _decimal(formula: Formula, values: list[float | None]) -> Formula:
    """A spreadsheet carries no errors, so a long value that is now a short decimal is rounded back to one.

    `values` holds that value and then its terms. The largest has 14 digits, or 15 if the value needs them.
    """
    size = max(abs(value or 0) for value in values)
    if values[0] is not None and 0 < size < 1e14:
        for digits in (14, 15):
            places = digits - 1 - math.floor(math.log10(size))
            if round(values[0], places) == values[0]:
                return _of("decimal", formula, _number(float(places)))
    return formula


class _Builder:
    def __init__(self, subject: Subject, sources: Sources, carrying: Carrying, fixed: frozenset[str]) -> None:
        self._sources, self._carrying = sources, carrying
        self._graph, self._tracer, self._fixed = subject.program.graph, subject.tracer, fixed
        self._done: dict[Hashable, Formula] = {}
        self.made = Calculation()
        self.shaping: set[str] = set()  # Inputs that decide which cells there are.

    def formula(self, expr: Expr, labels: _Labels) -> Formula:
        labels = {axis: labels[axis] for axis in self._graph.axes(expr)}
        places = [(label.value, label.formula if label.formula.inputs else None) for label in labels.values()]
        key = expr.rule if isinstance(expr, Ref) else expr, *places
        if key not in self._done:
            self._done[key] = self._made(expr, labels)
        return self._done[key]

    def _value(self, expr: Expr, labels: _Labels) -> float | None:
        try:
            return self._tracer.value(
                expr, self._tracer.point({axis: label.value for axis, label in labels.items()})
            )
        except RunError:
            return None

    def _made(self, expr: Expr, labels: _Labels) -> Formula:
        match expr:
            case nodes.Const():
                return _number(float(expr.value))
            case nodes.Label():
                return labels[expr.axis].formula
            case Ref():
                return self._rule(expr, labels)
            case nodes.Lookup():
                return self._lookup(expr.table, labels)
            case nodes.Apply():
                operands = [self.formula(operand, labels) for operand in expr.operands]
                is_plain = all(operand.op == "number" for operand in operands) and (
                    not expr.span or expr.span.source.library
                )
                if is_plain:
                    return _number(self._value(expr, labels))
                formula = _of(expr.operation, *operands)
                if expr.operation in ("+", "-", "*", "/") and self._carrying.matters(expr):
                    terms = expr.operands if expr.operation in ("+", "-") else ()
                    return _decimal(formula, [self._value(each, labels) for each in (expr, *terms)])
                return formula
            case nodes.If():
                return self._choice(expr.condition, expr.then, expr.otherwise, labels)
            case nodes.Check():
                return self._choice(expr.condition, expr.value, None, labels)
            case nodes.At():
                return self.formula(
                    expr.body, {**labels, **{a: self._label(e, labels) for a, e in expr.labels}}
                )
            case nodes.Reduce("min" | "max", body=nodes.Label(), where=None):  # The end of a table.
                self._ends(expr, labels)
            case nodes.Reduce() if expr.axis not in (MEMBER, SCENARIO):
                return self._total(expr, labels)
            case nodes.Reduce():
                self.shaping |= self._sources.of(expr)
                note = f"a total over every {expr.axis.name}, which is not worked out here"
                name = " ".join(expr.span.text.split()) if expr.span else "total"
                return self._cell("value", name, expr, labels, _number(self._value(expr, labels)), note=note)
        return _number(self._value(expr, labels))

    def _live(self, expr: Expr, labels: _Labels) -> Formula | None:
        """The formula, if an input can change it. Otherwise its value is enough."""
        if self._sources.of(expr) <= self._fixed and not any(
            labels[a].formula.inputs for a in self._graph.axes(expr)
        ):
            return None
        formula = self.formula(expr, labels)
        return formula if formula.inputs else None

    def _choice(self, condition: Expr, then: Expr, otherwise: Expr | None, labels: _Labels) -> Formula:
        if test := self._live(condition, labels):
            return _of(
                "if",
                test,
                self.formula(then, labels),
                self.formula(otherwise, labels) if otherwise else _FAULT,
            )
        holds = self._value(condition, labels)
        taken = None if holds is None else then if holds else otherwise
        return self.formula(taken, labels) if taken else _FAULT

    def _label(self, expr: Expr, labels: _Labels) -> _Label:
        value = self._value(expr, labels)
        return _Label(value, self._live(expr, labels) or _number(value))

    def _shapes(self, expr: Expr, labels: _Labels) -> None:
        if formula := self._live(expr, labels):
            self.shaping |= formula.inputs

    def _rule(self, ref: Ref, labels: _Labels) -> Formula:
        rule = self._graph.rules[ref.rule]
        for axis, domain in rule.domains.items():
            self.shaping |= labels[axis].formula.inputs
            for end in nodes.bounds(domain):
                self._shapes(end, labels)
            value = labels[axis].value
            if value is None or round(value, 9) not in self._members_of(domain, labels):
                return _FAULT
            labels = {**labels, axis: _Label(round(value, 9), _number(round(value, 9)))}
        if rule.role == "draw":
            return self._cell(
                "value", rule.title, ref, labels, _number(self._value(ref, labels)), rule, "a random draw"
            )
        body = self.formula(rule.body, labels)
        if rule.role in ("input", "column") and body.op == "number" and rule.title[-9:] != " is given":
            is_fixed = rule.name in self._fixed
            made = self._cell("fixed" if is_fixed else "input", rule.title, ref, labels, body, rule)
            return made if is_fixed else Formula("cell", data=made.data, inputs=frozenset([rule.name]))
        if (
            (rule.is_inner or rule.role == "setting")
            and not body.inputs
            and rule.unit.kind is not Kind.QUANTITY
        ):
            return _number(self._value(ref, labels))
        if (
            body.op in ("cell", "fault")
            or rule.role == "column"
            or (rule.is_inner and body.size <= _MOST_INLINE)
        ):
            return body
        return self._cell("rule", rule.title, ref, labels, body, rule)

    def _members_of(self, domain: object, labels: _Labels) -> range | tuple[float, ...]:
        try:
            return self._tracer.labels(
                domain, self._tracer.point({axis: label.value for axis, label in labels.items()})
            )
        except RunError:
            return ()

    def _cell(
        self,
        kind: Literal["input", "fixed", "value", "rule", "term"],
        name: str,
        expr: Expr,
        labels: _Labels,
        formula: Formula,
        rule: Rule | None = None,
        note: str = "",
    ) -> Formula:
        self._make_room(1)
        shown = tuple((axis, label.value) for axis, label in labels.items() if axis not in (MEMBER, SCENARIO))
        self.made.cells.append(
            cell := Cell(kind, name, shown, formula, self._value(expr, labels), rule, note)
        )
        return Formula("cell", data=cell, inputs=formula.inputs)

    def _make_room(self, cells: int) -> None:
        if len(self.made.cells) + cells > MOST_CELLS:
            message = f"this calculation needs more than {MOST_CELLS:,} cells"
            raise plan_error(
                Explaining.TOO_MANY_CELLS, message, None, "explain one of the values that it is made from"
            )

    def _lookup(self, table: Table, labels: _Labels) -> Formula:
        keys = [labels[axis].formula for axis in table.axes]
        found = _of("lookup", *keys, data=table)
        self.made.tables[table] = is_live = table.name not in self._fixed
        return Formula(
            "lookup", found.args, table, found.inputs | ({table.name} if is_live else set()), found.size
        )

    def _ends(self, expr: nodes.Reduce, labels: _Labels) -> bool:
        """Whether a range's ends have values."""
        for end in nodes.bounds(expr.domain):
            self._shapes(end, labels)
        return all(self._value(end, labels) is not None for end in nodes.bounds(expr.domain))

    def _total(self, expr: nodes.Reduce, labels: _Labels) -> Formula:
        if not self._ends(expr, labels):
            return _FAULT
        terms = []
        self._make_room(len(self._members_of(expr.domain, labels)))
        for label in self._members_of(expr.domain, labels):
            inner = {**labels, expr.axis: _Label(float(label), _number(float(label)))}
            if expr.where and (test := self._live(expr.where, inner)):
                left_out = _number(0.0) if expr.reduction == "sum" else Formula("nothing")
                terms.append((inner, _of("if", test, self.formula(expr.body, inner), left_out)))
            elif expr.where and not (holds := self._value(expr.where, inner)):
                terms += [(inner, _FAULT)] if holds is None else []
            else:
                terms.append((inner, self.formula(expr.body, inner)))
        name = " ".join(expr.span.text.split()) if expr.span else expr.reduction
        term = nodes.If(expr.where, expr.body, nodes.ZERO) if expr.where else expr.body
        # The terms are made together, so that they lie in one run of rows.
        cells = [self._cell("term", name, term, inner, formula) for inner, formula in terms]
        rank = [self.formula(expr.rank, labels)] if expr.rank else []
        total = _of(expr.reduction + " of", *cells, *rank)
        if expr.reduction not in ("sum", "product") or not self._carrying.matters(expr):
            return evolve(total, size=1)
        if expr.reduction == "product":
            return _decimal(evolve(total, size=1), [self._value(expr, labels)])
        values = [self._value(expr, labels), *(self._value(term, inner) for inner, _ in terms)]
        return _decimal(
            evolve(total, op="long sum of" if len(cells) > _MOST_SUMMED else total.op, size=1), values
        )
