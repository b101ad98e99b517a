"""Expands `x with { ... }` into copies of the rules that the changes reach.

Outside the library, the new values are held to the `require` lines that bear on them.
"""

from collections.abc import Iterable, Iterator, Mapping

from attrs import evolve

from ...diagnostics import Span, plan_error
from ...graph import nodes
from ...graph.axes import Axes
from ...graph.nodes import ZERO, Expr, Known, Rule, apply, bounds, references, walk
from ...graph.tables import MEMBER, SCENARIO, Axis
from ...graph.traversal import components, reachable
from ..codes import Names, Shape

MOST_RULES = 100_000


def expand_variants(
    rules: Mapping[str, Rule], targets: list[str], requirements: Iterable[str], declared: Mapping[Axis, Known]
) -> dict[str, Rule]:
    """The rules that the targets need, with no `Variant` left in them."""
    expander = _Expander(list(requirements), declared)
    # A `with` is held to the requirements that are ready before it, which leaves out any that need its result.
    ordered = sorted(expander.requirements, key=lambda name: len(_behind(rules, [name])))
    for group in components([*ordered, *targets], lambda name: rules[name].needs):
        for name in group:
            for variant in rules[name].exprs if nodes.Variant in rules[name].kinds else ():
                if isinstance(variant, nodes.Variant) and set(references(variant.body)) & set(group):
                    message = f"`{rules[name].title}` is needed to work out its own `with`"
                    raise plan_error(
                        Shape.CIRCULAR_VARIANT, message, variant.span, "give the result a name of its own"
                    )
            expander.rules[name] = expander.rule(rules[name])
    return expander.rules


def _behind(rules: Mapping[str, Rule], names: Iterable[str]) -> list[str]:
    return reachable(names, lambda name: rules[name].needs if name in rules else [])


class _Expander(nodes.Rewriter):
    changes = frozenset([nodes.Variant])

    def __init__(self, requirements: list[str], declared: Mapping[Axis, Known]) -> None:
        super().__init__()
        self.requirements, self._declared = requirements, declared
        self._settled_axes: dict[str, tuple[Axis, ...]] = {}
        self.rules: dict[str, Rule] = {}
        self._copiers: dict[tuple[tuple[str, Expr], ...], _Copier] = {}

    def visit(self, expr: Expr) -> Expr:
        expr = super().visit(expr)
        if not isinstance(expr, nodes.Variant):
            return expr
        if expr.changes not in self._copiers:
            self._copiers[expr.changes] = _Copier(
                self.rules, dict(expr.changes), f"#with{len(self._copiers)}"
            )
        copier = self._copiers[expr.changes]
        value = copier.copy(expr.body, expr.span)
        if expr.span and not expr.span.source.library:
            for requirement in self._bearing_on(expr):
                value = self._held(
                    value, nodes.Ref(requirement), copier.copy(nodes.Ref(requirement), expr.span), expr.span
                )
        return value

    def _bearing_on(self, variant: nodes.Variant) -> Iterator[str]:
        """The requirements about a rule that the `with` changes and its value reads."""
        read = [
            self.rules[name] for name in _behind(self.rules, references(variant.body)) if name in self.rules
        ]
        originals = {rule.original or rule.name for rule in read}
        changed = originals.intersection(dict(variant.changes))
        sites = {None, *(rule.site for rule in read)}
        for name in self.requirements:
            # One that an inner `with` has checked is checked there again, with both sets of changes.
            is_open = name in self.rules and name not in originals and self.rules[name].site in sites
            if is_open and not changed.isdisjoint(_behind(self.rules, [name])):
                yield name

    def _held(self, value: Expr, old: Expr, new: Expr, span: Span) -> Expr:
        """`value`, or a fault where the requirement `new` fails. The value gains no axis by it."""
        axes, was, now = (Axes(self.rules, self._settled_axes).so_far(each) for each in (value, old, new))
        for axis in now:
            if axis in was and axis not in (MEMBER, SCENARIO):
                known = self._declared.get(axis)
                new = nodes.Reduce("sum", axis, nodes.Coverage(new, *bounds(known)), new, span=span)
            elif axis == MEMBER and axis not in axes and self._totals_members(value):
                new = nodes.Reduce("sum", axis, None, new, span=span)
            elif axis not in axes:
                return value
        # The first branch is never taken. It keeps the value's axes in their order.
        holds = apply(">=", nodes.If(ZERO, value, new) if now and len(axes) > 1 else new, ZERO)
        return nodes.Check(holds, value, "a `require` line does not hold with these values", span=span)

    def _totals_members(self, value: Expr) -> bool:
        def copies(names: list[str]) -> list[str]:
            return [name for name in names if name in self.rules and self.rules[name].original]

        copied = reachable(copies(references(value)), lambda name: copies(self.rules[name].needs))
        exprs = walk(value, *(self.rules[name].body for name in copied))
        return any(isinstance(expr, nodes.Reduce) and expr.axis == MEMBER for expr in exprs)


class _Copier(nodes.Rewriter):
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
            rule, change, copied = self._rules[name], self._change(name), name + self._suffix
            if change:
                copy = evolve(rule, name=copied, body=change, domains={}, span=change.span, original=None)
            else:
                domains = {axis: self.domain(domain) for axis, domain in rule.domains.items()}
                copy = evolve(
                    rule,
                    name=copied,
                    body=self.expr(rule.body),
                    domains=domains,
                    original=rule.original or name,
                )
            self._rules[copied] = copy
        return self.expr(body)

    def _change(self, name: str) -> Expr | None:
        rule = self._rules.get(name)
        return self._changes.get(rule.original or name) if rule else None

    def visit(self, expr: Expr) -> Expr:
        if isinstance(expr, nodes.Ref) and expr.rule in self._reached:
            return nodes.Ref(expr.rule + self._suffix, span=expr.span)
        return super().visit(expr)
