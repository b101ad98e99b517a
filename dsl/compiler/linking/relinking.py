"""Keeps linked graphs, and puts other values into one where they leave its shape as it was."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any

from attrs import define, evolve, field

from ...graph.constants import Constants
from ...graph.late import late_value, shape
from ...graph.nodes import Graph, Known, Reduce, Rule
from ...graph.tables import MEMBER
from ...graph.traversal import reachable

_MOST_KEPT = 8


@define(eq=False)
class Linked:
    graph: Graph
    folded: list[Constants]  # What linking asked about the plan's numbers.
    targets: list[str]
    lowered: list[Any] = field(factory=list)  # The engine keeps its work on this graph here.

    @cached_property
    def reads(self) -> dict[str | None, tuple[list[str], bool]]:
        """The rules that are needed, and whether members are: for the targets, and for each `presume` line."""
        lines = [name for name in self.graph.layouts if name not in self.targets]
        return {name: self._read([name] if name else self.targets) for name in (None, *lines)}

    def _read(self, names: list[str]) -> tuple[list[str], bool]:
        rules = self.graph.rules
        needed = reachable(names, lambda name: rules[name].needs)
        exprs = (expr for name in needed if Reduce in rules[name].kinds for expr in rules[name].exprs)
        totals = any(isinstance(expr, Reduce) and expr.axis == MEMBER for expr in exprs)
        return needed, totals or any(MEMBER in self.graph.layouts[name] for name in names)


@define(eq=False)
class Links:
    """The graphs of one draft."""

    ranges: dict[Any, Known] | None = None  # Those that its axes declare.
    _kept: list[tuple[Hashable, Linked]] = field(factory=list)

    def find(
        self, asked: Hashable, bound: Mapping[str, Rule], link: Callable[[], Linked]
    ) -> tuple[Linked, Graph]:
        """`bound` holds each rule that a run can change, and `asked` all else that `link` depends on."""
        key = asked, tuple((name, shape(rule)) for name, rule in bound.items())
        late = {name: rule for name, rule in bound.items() if late_value(rule) is not None}
        for other, linked in self._kept:
            if other == key and all(each.answers_hold(late) for each in linked.folded):
                rules = linked.graph.rules
                swapped = {**rules, **{name: rule for name, rule in late.items() if name in rules}}
                return linked, evolve(linked.graph, rules=swapped)
        linked = link()
        self._kept = [(key, linked), *self._kept[: _MOST_KEPT - 1]]
        return linked, linked.graph
