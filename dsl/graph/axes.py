"""Infers the axes that each rule and expression varies along."""

from collections.abc import Iterable, Mapping

from . import nodes
from .nodes import Expr, Rule, bounds, parts, references, rule_parts
from .tables import MEMBER, Axis
from .traversal import components


class Axes:
    """A rule that `rules` lacks counts as having none, so a plan can be asked about while it is built."""

    def __init__(
        self,
        rules: Mapping[str, Rule],
        settled: dict[str, tuple[Axis, ...]] | None = None,
        *,
        like: "Axes | None" = None,
    ) -> None:
        """`like` knows an earlier form of the rules, and so the axes of those that have not changed."""
        self._rules, self._like = rules, like
        self._of_rule = {} if settled is None else settled
        self._met_a_gap = self._is_settled = False
        self._of_expr: dict[Expr, tuple[Axis, ...]] = {}

    def of(self, expr: Expr) -> tuple[Axis, ...]:
        if isinstance(expr, nodes.Ref) and expr.rule in self._of_rule:
            return self._of_rule[expr.rule]
        if expr in self._of_expr:
            return self._of_expr[expr]
        if not self._is_settled:
            for group in components(self._unknown(references(expr)), self._needs):
                self._settle(group)
        return self._infer(expr, self._of_expr)

    def settle_all(self) -> None:
        """Saves looking for the unsettled rules behind each expression. No rule may be missing."""
        for group in components(self._rules, lambda name: self._rules[name].needs):
            if group[0] not in self._of_rule:
                self._settle(group)
        self._is_settled, self._like = True, None

    def so_far(self, expr: Expr) -> tuple[Axis, ...]:
        """As `of`, but it leaves nothing in `settled` that a rule still to come could change."""
        known = len(self._of_rule)
        found = self.of(expr)
        while self._met_a_gap and len(self._of_rule) > known:
            self._of_rule.popitem()
        return found

    def _unknown(self, names: list[str]) -> list[str]:
        self._met_a_gap |= not all(name in self._rules for name in names)
        return [name for name in names if name in self._rules and name not in self._of_rule]

    def _needs(self, name: str) -> list[str]:
        return self._unknown(self._rules[name].needs)

    def _settle(self, group: list[str]) -> None:
        first, like = self._rules[group[0]], self._like
        growing, is_cycle = True, len(group) > 1 or group[0] in first.needs
        if like and not is_cycle and like._rules.get(group[0]) is first and group[0] in like._of_rule:
            earlier = like._of_rule
            if all([self._of_rule.get(name) == earlier.get(name) for name in first.needs]):  # noqa: C419 (quicker)
                self._of_rule[group[0]] = earlier[group[0]]
                return
        while growing:
            growing = False
            known = {} if is_cycle else self._of_expr
            for name in group:
                rule = self._rules[name]
                found = _union(
                    [tuple(rule.domains), *[self._infer(part, known) for part in rule_parts(rule)]]
                )
                growing |= is_cycle and len(found) > len(self._of_rule.get(name, ()))
                declared = tuple([axis for axis in rule.axes if axis in found])
                self._of_rule[name] = _union([declared, found])

    def _infer(self, expr: Expr, known: dict[Expr, tuple[Axis, ...]]) -> tuple[Axis, ...]:
        if type(expr) is nodes.Ref:
            return self._of_rule.get(expr.rule, ())
        if type(expr) is nodes.Const:
            return ()
        if expr in known:
            return known[expr]
        found: tuple[Axis, ...]
        match expr:
            case nodes.Apply() | nodes.If():
                found = _union([self._infer(part, known) for part in parts(expr)])
            case nodes.Varies():
                found = ()
            case nodes.Label():
                found = (expr.axis,)
            case nodes.Lookup():
                found = expr.table.axes
            case nodes.Column():
                found = (MEMBER,)
            case nodes.At():
                moved = dict(expr.labels)
                inner = self._infer(expr.body, known)
                found = _union([self._infer(moved[a], known) if a in moved else (a,) for a in inner])
            case nodes.Reduce():
                inside = [self._infer(part, known) for part in (expr.body, expr.where) if part]
                outside = [self._infer(bound, known) for bound in bounds(expr.domain)]
                if isinstance(expr.domain, nodes.Coverage):
                    inside, outside = inside + outside, []
                outside += [self._infer(expr.rank, known)] if expr.rank else []
                found = _union([tuple([axis for axis in _union(inside) if axis != expr.axis]), *outside])
            case _:
                found = _union([self._infer(part, known) for part in parts(expr)])
        known[expr] = found
        return found


def _union(groups: Iterable[tuple[Axis, ...]]) -> tuple[Axis, ...]:
    found: tuple[Axis, ...] = ()
    for group in groups:
        if group and group != found:
            found = tuple(dict.fromkeys(found + group)) if found else group
    return found
