"""Takes presumptions out of a graph, once they have given their warning."""

from collections.abc import Container

from attrs import evolve

from .axes import Axes
from .nodes import Expr, Graph, Presumption, Rewriter
from .traversal import deep_recursion


def without_presumptions(graph: Graph, messages: Container[str]) -> Graph:
    dropper = _Dropper(messages)
    with deep_recursion():
        rules = {name: dropper.rule(rule) for name, rule in graph.rules.items()}
        layouts = {
            name: {axis: domain and dropper.domain(domain) for axis, domain in layout.items()}
            for name, layout in graph.layouts.items()
        }
    return evolve(graph, rules=rules, axes=Axes(rules).of, layouts=layouts)


class _Dropper(Rewriter):
    changes = frozenset([Presumption])

    def __init__(self, messages: Container[str]) -> None:
        super().__init__()
        self._messages = messages

    def visit(self, expr: Expr) -> Expr:
        if isinstance(expr, Presumption) and expr.message in self._messages:
            return self.expr(expr.value)
        return super().visit(expr)
