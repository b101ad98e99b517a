"""Expands `x with { ... }` into copies of the rules that the changes reach."""

from collections.abc import Mapping

from attrs import evolve

from ..diagnostics import Span, plan_error
from ..graph.nodes import Expr, Ref, Rewriter, Rule, Variant, references, rule_parts, walk
from ..graph.traversal import components, reachable
from .codes import Names, Shape

MOST_RULES = 100_000


def expand_variants(rules: Mapping[str, Rule], targets: list[str]) -> dict[str, Rule]:
    """The rules that the targets need, with no `Variant` left in them."""
    expander = _Expander()
    for group in components(targets, lambda name: rules[name].needs):
        for name in group:
            for variant in walk(*rule_parts(rules[name])):
                if isinstance(variant, Variant) and set(references(variant.body)) & set(group):
                    message = f"`{rules[name].title}` is needed to work out its own `with`"
                    raise plan_error(
                        Shape.CIRCULAR_VARIANT, message, variant.span, "give the result a name of its own"
                    )
            expander.rules[name] = expander.rule(rules[name])
    return expander.rules


class _Expander(Rewriter):
    def __init__(self) -> None:
        super().__init__()
        self.rules: dict[str, Rule] = {}
        self._copiers: dict[tuple[tuple[str, Expr], ...], _Copier] = {}

    def visit(self, expr: Expr) -> Expr:
        expr = super().visit(expr)
        if not isinstance(expr, Variant):
            return expr
        if expr.changes not in self._copiers:
            self._copiers[expr.changes] = _Copier(
                self.rules, dict(expr.changes), f"#with{len(self._copiers)}"
            )
        return self._copiers[expr.changes].copy(expr.body, expr.span)


class _Copier(Rewriter):
    def __init__(self, rules: dict[str, Rule], changes: dict[str, Expr], suffix: str) -> None:
        super().__init__()
        self._rules, self._changes, self._suffix = rules, changes, suffix
        self._reached: set[str] = set()

    def copy(self, body: Expr, span: Span | None) -> Expr:
        needs: dict[str, list[str]] = {}

        def successors(name: str) -> list[str]:
            # A rule that is missing here is in a recurrence with a new value of an inner `with`.
            rule = self._rules.get(name)
            needs[name] = rule.needs if rule and not self._change(name) else []
            return needs[name]

        readers: dict[str, list[str]] = {name: [] for name in reachable(references(body), successors)}
        for name in readers:
            for needed in needs[name]:
                readers[needed].append(name)
        reached = reachable([name for name in readers if self._change(name)], readers.__getitem__)
        fresh = [name for name in reached if name not in self._reached]
        if len(self._rules) + len(fresh) > MOST_RULES:
            message = f"the plan expands to more than {MOST_RULES:,} rules"
            raise plan_error(Names.TOO_LARGE, message, span, "nest fewer `with` inside each other")
        self._reached.update(fresh)
        for name in fresh:
            rule, change = self._rules[name], self._change(name)
            if change:
                copy = evolve(rule, body=change, domains={}, span=change.span, original=None)
            else:
                copy = evolve(self.rule(rule), original=rule.original or name)
            self._rules[name + self._suffix] = evolve(copy, name=name + self._suffix)
        return self.expr(body)

    def _change(self, name: str) -> Expr | None:
        rule = self._rules.get(name)
        return self._changes.get(rule.original or name) if rule else None

    def visit(self, expr: Expr) -> Expr:
        if isinstance(expr, Ref) and expr.rule in self._reached:
            return Ref(expr.rule + self._suffix, span=expr.span)
        return super().visit(expr)
