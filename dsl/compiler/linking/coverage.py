"""Works out which labels a value has along an axis: all that any of its parts has.

A part that lacks one of them is then a fault when read, where an overlap would drop it unnoticed.
"""

from collections.abc import Mapping
from functools import reduce

import numpy as np
from attrs import evolve

from ...graph import nodes
from ...graph.axes import Axes
from ...graph.nodes import Expr, Known, Rule, apply, number, parts
from ...graph.tables import SCENARIO, Axis, Table
from ...graph.units import Kind


def union(domains: list[Known]) -> Known:
    sets = [domain for domain in domains if isinstance(domain, nodes.Labels)]
    labels = tuple(sorted({label for domain in sets for label in domain.labels}))
    ranges = [domain for domain in domains if isinstance(domain, nodes.Range)]
    if not ranges:
        return nodes.Labels(labels)
    if labels:
        ranges.append(nodes.Range(number(labels[0]), number(labels[-1])))
    firsts, lasts = dict.fromkeys(r.first for r in ranges), dict.fromkeys(r.last for r in ranges)
    return nodes.Range(
        reduce(lambda a, b: apply("min", a, b), firsts), reduce(lambda a, b: apply("max", a, b), lasts)
    )


def all_labels(axis: Axis) -> nodes.Labels:
    return nodes.Labels(tuple(map(float, range(len(axis.unit.labels)))))


class Coverages(nodes.Rewriter):
    """Replaces each `Coverage` that has an answer."""

    changes = frozenset([nodes.Reduce])

    def __init__(self, rules: Mapping[str, Rule], scenarios: Known) -> None:
        super().__init__()
        self._scenarios = scenarios
        self._rules, self.axes = rules, Axes(rules)
        self._found: dict[tuple[Expr, Axis], list[Known]] = {}
        self._open: dict[tuple[Expr, Axis], int] = {}
        self._lowest_open = 0
        self._provisional: list[tuple[Expr, Axis]] = []

    def visit(self, expr: Expr) -> Expr:
        if isinstance(expr, nodes.Reduce) and isinstance(expr.domain, nodes.Coverage):
            first, last = expr.domain.first, expr.domain.last
            domain = self.labels(expr.domain.of, expr.axis) or (
                nodes.Range(first, last) if first and last else None
            )
            expr = evolve(expr, domain=domain) if domain else expr
        return super().visit(expr)

    def labels(self, expr: Expr, axis: Axis) -> Known | None:
        if axis == SCENARIO:
            return self._scenarios
        if found := self._find(expr, axis):
            return union(found)
        return all_labels(axis) if axis.unit.kind is Kind.CATEGORY else None

    def has_labels(self, expr: Expr, axis: Axis) -> bool:
        return bool(self._find(expr, axis))

    def _find(self, expr: Expr, axis: Axis) -> list[Known]:
        key = expr, axis
        if key in self._open:
            self._lowest_open = min(self._lowest_open, self._open[key])
            return []
        if key not in self._found:
            outer, height = self._lowest_open, len(self._provisional)
            depth = self._open[key] = self._lowest_open = len(self._open)
            found = list(dict.fromkeys(self._search(expr, axis))) if axis in self.axes.of(expr) else []
            del self._open[key]
            if self._lowest_open < depth:  # Inside a recurrence: complete only from where it was entered.
                self._provisional.append(key)
            else:
                while len(self._provisional) > height:
                    del self._found[self._provisional.pop()]
            self._found[key], self._lowest_open = found, min(outer, self._lowest_open)
        return self._found[key]

    def _search(self, expr: Expr, axis: Axis) -> list[Known]:
        match expr:
            case nodes.Lookup():
                return _of_table(expr.table, axis)
            case nodes.Ref():
                rule = self._rules[expr.rule]
                return [rule.domains[axis]] if axis in rule.domains else self._find(rule.body, axis)
            case nodes.At():
                moved = dict(expr.labels)
                along = [
                    a for a, label in moved.items() if isinstance(label, nodes.Label) and label.axis == axis
                ]
                if axis not in moved:
                    along.append(axis)
                found = [d for a in along for d in self._find(expr.body, a)]
                used = [label for a, label in expr.labels if a in self.axes.of(expr.body)]
                return [self._moved(d, expr) for d in found] + [d for e in used for d in self._find(e, axis)]
            case nodes.If() if axis.unit.labels and self._holds_everywhere(expr, axis):
                return [all_labels(axis)]
            case nodes.Reduce() if expr.axis == axis:
                return []
            case nodes.Reduce():
                return [self._widest(d, expr) for part in parts(expr) for d in self._find(part, axis)]
        return [domain for part in parts(expr) for domain in self._find(part, axis)]

    def _holds_everywhere(self, choice: nodes.If, axis: Axis) -> bool:
        """Whether the label picks between a part that has only some labels and one that has them all."""
        if axis not in self.axes.of(choice.condition) or self._find(choice.condition, axis):
            return False
        return bool(self._find(choice.then, axis)) != bool(self._find(choice.otherwise, axis))

    def _moved(self, domain: Known, at: nodes.At) -> Known:
        if isinstance(domain, nodes.Labels) or not self._varies(domain, *dict(at.labels)):
            return domain
        return nodes.Range(nodes.At(domain.first, at.labels), nodes.At(domain.last, at.labels))

    def _widest(self, domain: Known, over: nodes.Reduce) -> Known:
        if isinstance(domain, nodes.Labels) or not self._varies(domain, over.axis):
            return domain
        first = nodes.Reduce("min", over.axis, over.domain, domain.first, span=over.span)
        return nodes.Range(first, evolve(first, reduction="max", body=domain.last))

    def _varies(self, domain: nodes.Range, *axes: Axis) -> bool:
        return not set(axes).isdisjoint(self.axes.of(domain.first) + self.axes.of(domain.last))


def _of_table(table: Table, axis: Axis) -> list[Known]:
    place = table.axes.index(axis)
    keys = table.keys[place]
    if keys.banded:
        return []
    if axis.unit.kind is Kind.CATEGORY:  # A file that lacks a sex must not pass for the whole population.
        return [all_labels(axis) if table.origin else nodes.Labels(keys.labels)]
    labels = np.array(keys.labels)
    held = np.moveaxis(~np.isnan(table.values), place, -1)
    if held.all() or (np.diff(labels) != 1).any() or labels[0] % 1:
        return [nodes.Labels(keys.labels)]
    # A ragged table: men's ages may end before women's.
    ends = labels[held.argmax(-1)], labels[::-1][held[..., ::-1].argmax(-1)]
    axes, others = table.axes[:place] + table.axes[place + 1 :], table.keys[:place] + table.keys[place + 1 :]
    first, last = (
        number(float(end.min()))
        if end.min() == end.max()
        else nodes.Lookup(Table(table.name, axes, others, end))
        for end in ends
    )
    return [nodes.Range(first, last)]
