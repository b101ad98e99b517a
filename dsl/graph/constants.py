"""The value of an expression that is made of literals alone."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction

from .axes import Axes
from .nodes import Apply, At, Check, Const, Expr, If, Ref, Rule, Varies, parts
from .scalars import Scalar, Undefined, evaluate
from .traversal import reachable


class Constants:
    def __init__(self, rules: Mapping[str, Rule], axes: Axes | None = None) -> None:
        self._rules, self._axes = rules, axes
        self._known: dict[Expr, Scalar | None] = {}
        self._asked: set[Expr] = set()
        self._readers: dict[Expr, list[Expr]] | None = None

    def of(self, expr: Expr) -> Scalar | None:
        self._asked.add(expr)
        self._readers = None
        return self._of(expr)

    def answers_hold(
        self, changed: Mapping[str, Rule], gist: Callable[[Scalar | None], object] = lambda answer: answer
    ) -> bool:
        """Whether it would have given the same answers, or ones with the same gist, had these rules been in place."""
        if self._readers is None:
            self._readers = defaultdict(list)
            for expr in self._known:
                rule = self._rules.get(expr.rule) if isinstance(expr, Ref) else None
                for part in [rule.body] if rule else parts(expr):
                    self._readers[part].append(expr)
        readers, rules = self._readers, self._rules
        replaced = [
            rules[n].body for n, rule in changed.items() if n in rules and rules[n].body is not rule.body
        ]
        doubtful = reachable([each for body in replaced for each in readers[body]], readers.__getitem__)
        other = Constants({**rules, **changed} if doubtful else {}, self._axes)
        other._known = dict(self._known) if doubtful else {}
        for expr in doubtful:
            del other._known[expr]
        asked = [expr for expr in doubtful if expr in self._asked]
        return all(gist(other._of(expr)) == gist(self._known[expr]) for expr in asked)

    def _of(self, expr: Expr) -> Scalar | None:
        if expr not in self._known:
            self._known[expr] = None  # What a cycle finds.
            self._known[expr] = self._fold(expr)
        return self._known[expr]

    def _fold(self, expr: Expr) -> Scalar | None:
        match expr:
            case Const():
                return expr.value
            case Ref() if rule := self._rules.get(expr.rule):
                return None if rule.domains else self._of(rule.body)
            case If() if (condition := self._of(expr.condition)) is not None:
                return self._of(expr.then if condition else expr.otherwise)
            case Check() if self._of(expr.condition):
                return self._of(expr.value)
            case At():
                return self._of(expr.body)
            case Varies() if self._axes:
                return Fraction(not set(expr.axes).isdisjoint(self._axes.of(expr.body)))
            case Apply():
                operands = [value for operand in expr.operands if (value := self._of(operand)) is not None]
                try:
                    return evaluate(expr.operation, operands) if len(operands) == len(expr.operands) else None
                except Undefined:
                    return None
        return None
