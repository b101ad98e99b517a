"""What a total takes from outside its own labels. Where that is the same, so is the total.

A pension that starts at one age is thus valued once, and not once for each step at which a member may leave.
"""

from collections.abc import Callable

from .nodes import At, Expr, Graph, If, Label, Lookup, Reduce, Ref, bounds, parts
from .tables import Axis


class Outside:
    """`outcome` is asked about each condition that has no axes. It gives None if both branches count."""

    def __init__(self, graph: Graph, outcome: Callable[[Expr], float | None]) -> None:
        self._graph, self._outcome = graph, outcome
        self._known: dict[tuple[Expr, frozenset[Axis]], list[Expr]] = {}

    def of(self, expr: Expr, inner: frozenset[Axis] = frozenset()) -> list[Expr]:
        """Its largest parts that vary along none of the `inner` axes, but along some other."""
        if (expr, inner) not in self._known:
            self._known[expr, inner] = list(dict.fromkeys(self._found(expr, inner)))
        return self._known[expr, inner]

    def _found(self, expr: Expr, inner: frozenset[Axis]) -> list[Expr]:
        axes = self._graph.axes(expr)
        if inner.issuperset(axes):
            return []
        if inner.isdisjoint(axes) and (inner or not isinstance(expr, Reduce)):
            return [expr]
        inside, beside = [], parts(expr)
        match expr:
            case Ref() if not self._graph.rules[expr.rule].domains:
                beside = (self._graph.rules[expr.rule].body,)
            case Ref() | Lookup():
                return [Label(axis) for axis in axes if axis not in inner]
            case If() if (
                not self._graph.axes(expr.condition) and (holds := self._outcome(expr.condition)) is not None
            ):
                beside = (expr.then if holds else expr.otherwise,)
            case At():
                inside, beside = self.of(expr.body, inner.union(dict(expr.labels))), beside[1:]
            case Reduce():
                terms = filter(None, [expr.body, expr.where])
                inside = [each for part in terms for each in self.of(part, inner | {expr.axis})]
                beside = (*bounds(expr.domain), *filter(None, [expr.rank]))
        return inside + [each for part in beside for each in self.of(part, inner)]
