"""Takes presumptions out of a graph, once they have given their warning."""

from collections.abc import Container

from attrs import evolve

from .axes import Axes
from .nodes import Expr, Graph, Presumption, Rewriter
from .traversal import deep_recursion


def without_presumptions(graph: Graph, messages: Container[str] | None = None) -> Graph:
    """Without those that have these messages, or without any. It is `graph` itself if there were none."""
    dropper = _Dropper(messages)
    with deep_recursion():
        rules = {name: dropper.rule(rule) for name, rule in graph.rules.items()}
        layouts = {
            name: {axis: domain and dropper.domain(domain) for axis, domain in layout.items()}
            for name, layout in graph.layouts.items()
        }
    return evolve(graph, rules=rules, axes=Axes(rules).of, layouts=layouts) if dropper.dropped else graph


class _Dropper(Rewriter):
    changes = frozenset([Presumption])

    def __init__(self, messages: Container[str] | None) -> None:
        super().__init__()
        self._messages, self.dropped = messages, False

    def visit(self, expr: Expr) -> Expr:
        if isinstance(expr, Presumption) and (self._messages is None or expr.message in self._messages):
            self.dropped = True
            return self.expr(expr.value)
        return super().visit(expr)
