"""The value of an expression that is made of literals alone."""

from collections.abc import Mapping
from fractions import Fraction

from .axes import Axes
from .nodes import Apply, At, Check, Const, Expr, If, Ref, Rule, Varies
from .scalars import Scalar, Undefined, evaluate


class Constants:
    def __init__(self, rules: Mapping[str, Rule], axes: Axes | None = None) -> None:
        self._rules, self._axes = rules, axes
        self._known: dict[Expr, Scalar | None] = {}
        self._asked: dict[Expr, Scalar | None] = {}

    def of(self, expr: Expr) -> Scalar | None:
        found = self._asked[expr] = self._of(expr)
        return found

    def answers_hold(self, changed: Mapping[str, Rule]) -> bool:
        """Whether it would have given the same answers so far, had these rules been in place."""
        other = Constants({**self._rules, **changed}, self._axes)
        return all(other._of(expr) == answer for expr, answer in self._asked.items())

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
