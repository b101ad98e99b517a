"""Which expressions carry their float64 error along, so that a rounding or a comparison finds the exact value.

The snapping rule allows for a few operations. A *long* value has been through more: a total, a recurrence, a high
power or a chain of additions. Where one can reach a decision, its error is worked out beside it and added back.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import chain
from typing import assert_never

import numpy as np

from .constants import Constants
from .errors import PASSED_ON
from .nodes import (
    Apply,
    At,
    Check,
    Column,
    Const,
    Expr,
    Graph,
    If,
    Label,
    Lookup,
    Reduce,
    Reduction,
    Ref,
    bounds,
    parts,
)
from .operations import EVERY_OPERATION, ROUNDINGS, Operation
from .scalars import Scalar
from .tables import MEMBER, SCENARIO, Floats, Members
from .traversal import components, deep_recursion

_MOST_ADDITIONS = 24  # In a value that is not long.
_MOST_LISTED = 6  # The terms of a list are often alike, so their errors add up sooner.
_Node = Expr | str  # A rule goes by its name.


def _node(expr: Expr) -> _Node:
    return expr.rule if type(expr) is Ref else expr


def _gives_irrationals(operation: Operation) -> bool:
    """Whether it seldom gives a fraction, whatever its operands. For `^` that depends on them."""
    match operation:
        case "exp" | "ln" | "sqrt" | "normal":
            return True
        case "+" | "-" | "*" | "/" | "^" | "negate" | "min" | "max" | "abs" | "mix":
            return False
        case "==" | "!=" | "<" | "<=" | ">" | ">=":
            return False
        case "round down to" | "round up to" | "round half up to" | "round half even to":
            return False
        case "year_of" | "month_of" | "day_of" | "make_date" | "date_of_day":
            return False
    assert_never(operation)


_IRRATIONAL = tuple(filter(_gives_irrationals, EVERY_OPERATION))


def _operation(node: _Node) -> Operation | Reduction | None:
    return node.operation if type(node) is Apply else node.reduction if type(node) is Reduce else None


class Carrying:
    """It depends on the rules, on their constants, and on which columns and tables hold only whole numbers.

    With `any_numbers`, a number that is whole now may be replaced by one that is not.
    """

    def __init__(self, graph: Graph, members: Members | None, *, any_numbers: bool = False) -> None:
        self._any_numbers = any_numbers
        self._rules, self._constants = graph.rules, Constants(graph.rules)
        self._columns = members.columns if members else {}
        self._fractional: dict[str, bool] = {}  # Of the columns that it has looked at.
        self._made_from: dict[_Node, list[_Node]] = {}
        self._decided: list[_Node] = []  # What is rounded, compared or used as a label.
        self._additions: dict[_Node, float] = {}
        self._recurring: dict[_Node, bool] = {}  # Whether its recurrence adds, or only multiplies.
        self._carried: set[_Node] = set()
        self._seen: set[_Node] = set()
        self._holding: dict[Callable[[_Node], bool], dict[_Node, bool]] = defaultdict(dict)
        with deep_recursion():
            # The list of decisions grows while it is read.
            for group in components(chain(graph.rules, self._decided), self._parts):
                self._measure(group)
            for node in self._decided:
                self._need_value(node)
        self._columns = {}

    def holds_for(self, graph: Graph, members: Members | None) -> bool:
        """Whether the same is carried in a graph that differs from this one only in its late values."""
        changed = {name: rule for name, rule in graph.rules.items() if rule is not self._rules[name]}
        columns = members.columns if members else {}
        return (
            all(
                self._brings_fractions(rule.body) == self._brings_fractions(self._rules[name].body)
                for name, rule in changed.items()
            )
            and all(_has_fractions(columns.get(name)) == found for name, found in self._fractional.items())
            and self._constants.answers_hold(changed, _gist)
        )

    def carries(self, expr: Expr) -> bool:
        """Whether its error is worked out. Any other error counts as nothing."""
        return _node(expr) in self._carried

    def corrects(self, expr: Expr) -> bool:
        """Whether its error is added back to it."""
        return expr in self._carried and self._is_long(expr)

    def matters(self, expr: Expr) -> bool:
        """Whether it is a long value on its way to a decision."""
        return expr in self._seen or self.corrects(expr)

    def _is_long(self, node: _Node) -> bool:
        return self._additions[node] > _MOST_ADDITIONS

    def _parts(self, node: _Node) -> list[_Node]:
        """What flows into a value. Whatever else it reads decides something about it."""
        flowing: tuple[Expr, ...] = ()
        match node:
            case str():
                flowing = (self._rules[node].body,)
                for domain in self._rules[node].domains.values():
                    self._decided += map(_node, bounds(domain))
            case Apply() if node.operation in PASSED_ON:
                flowing = node.operands
            case Apply():
                self._decided += map(_node, node.operands)
            case If() if (holds := self._constants.of(node.condition)) is not None:
                flowing = (node.then if holds else node.otherwise,)
            case If() | Check():
                flowing = (node.value,) if isinstance(node, Check) else (node.then, node.otherwise)
                self._decided.append(_node(node.condition))
            case At() | Reduce():
                flowing = (node.body,)
                self._decided += map(_node, parts(node)[1:])
        found = self._made_from[node] = [_node(each) for each in flowing]
        return found

    def _measure(self, group: list[_Node]) -> None:
        node = group[0]
        if len(group) > 1:
            adds = any(_operation(each) in ("+", "-", "sum") for each in group)
            self._recurring.update(dict.fromkeys(group, adds))
            self._additions.update(dict.fromkeys(group, math.inf))
            return
        operation, additions = _operation(node), 0.0
        for part in self._made_from[node]:
            additions = max(additions, self._additions[part])
        if operation in ("^", "exp") and self._holds(self._is_irrational, node):
            additions = 0  # Its own error is not known, and would hide any other.
        elif operation and self._is_total(node):
            additions = math.inf
        self._additions[node] = additions + (operation in ("+", "-"))

    def _is_total(self, node: _Node) -> bool:
        if type(node) is Apply and node.operation == "^":  # It multiplies the error of its base.
            exponent = self._constants.of(node.operands[1])
            return exponent is None or not -2 <= exponent <= 2
        return _operation(node) in ("sum", "product") or _ends_a_list(node)

    def _need_value(self, node: _Node) -> None:
        """Corrects the long values in it. Their product, or the larger of two, then needs nothing more."""
        if node in self._seen or not self._is_long(node) or self._is_present_value(node):
            return
        if not (self._any_numbers or self._holds(self._drifts, node)):
            return
        self._seen.add(node)
        if _operation(node) in ("+", "-") or node in self._recurring or self._is_total(node):
            self._need_error(node)
        else:
            for part in self._made_from[node]:
                self._need_value(part)

    def _need_error(self, node: _Node) -> None:
        if node in self._carried or not (self._any_numbers or self._holds(self._may_be_fractional, node)):
            return
        flowing = self._made_from[node]
        if self._is_present_value(node) or self._has_no_decimal(node):
            for part in () if node in self._recurring or self._is_total(node) else flowing:
                self._need_value(part)
            return
        self._carried.add(node)
        if isinstance(node, Apply) and node.operation in ROUNDINGS:
            flowing = [_node(node.operands[1])]
        for part in flowing:
            self._need_error(part)

    def _is_present_value(self, node: _Node) -> bool:
        """A pass over members or scenarios that holds a power lies on no boundary, and is costly to carry."""
        is_pass = isinstance(node, Reduce) and node.axis in (MEMBER, SCENARIO)
        return is_pass and self._holds(self._is_power, node)

    def _has_no_decimal(self, node: _Node) -> bool:
        """Sums go on being carried past an irrational term, since a rate of interest may turn out to be 0."""
        if not self._holds(self._is_irrational, node):
            return False
        if self._holds(_is_draw, node):
            return True
        if node in self._recurring:
            return not self._recurring[node]
        return not self._is_long(node) or _operation(node) in ("*", "/", "^", "product", *_IRRATIONAL)

    def _holds(self, test: Callable[[_Node], bool], node: _Node) -> bool:
        """Whether the test is true of the node, or of anything that flows into it."""
        known = self._holding[test]
        if node not in known:
            for group in components(
                [node], lambda each: [p for p in self._made_from[each] if p not in known]
            ):
                inherited = any(known.get(part) for each in group for part in self._made_from[each])
                known.update(dict.fromkeys(group, inherited or any(map(test, group))))
        return known[node]

    def _drifts(self, node: _Node) -> bool:
        """Whether it is long by its own steps, and not of whole numbers."""
        is_chain = _MOST_ADDITIONS < self._additions[node] < math.inf
        is_long = is_chain or node in self._recurring or self._is_total(node)
        return is_long and self._holds(self._may_be_fractional, node)

    def _may_be_fractional(self, node: _Node) -> bool:
        # A product of whole numbers soon passes 53 bits.
        return isinstance(node, Label) or _operation(node) in ("^", "product") or self._brings_fractions(node)

    def _brings_fractions(self, node: _Node) -> bool:
        match node:
            case Const():
                return node.value.denominator != 1
            case Column() if not node.present:
                if node.name not in self._fractional:
                    self._fractional[node.name] = _has_fractions(self._columns.get(node.name))
                return self._fractional[node.name]
            case Lookup():
                return _has_fractions(node.table.values)
            case Apply() if node.operation in ROUNDINGS:
                step = self._constants.of(node.operands[1])
                return step is None or step % 1 != 0
        return _operation(node) in ("/", *_IRRATIONAL)

    def _is_power(self, node: _Node) -> bool:
        if isinstance(node, Apply) and node.operation == "^":
            is_constant = isinstance(self._constants.of(node), Fraction)
            return not is_constant and self._constants.of(node.operands[0]) != 1
        return _operation(node) in _IRRATIONAL

    def _is_irrational(self, node: _Node) -> bool:
        if not self._is_power(node):
            return False
        return _operation(node) != "^" or self._holds(self._brings_fractions, self._made_from[node][1])


def _gist(constant: Scalar | None) -> object:
    """All that `Carrying` asks of a constant."""
    if constant is None:
        return None
    return type(constant), constant == 0, constant == 1, -2 <= constant <= 2, constant % 1 == 0


def _ends_a_list(node: _Node) -> bool:
    """Whether it is a total over a long list, whose steps share their text."""
    step = node
    for _ in range(_MOST_LISTED):
        if not (type(step) is Apply and type(node) is Apply and step.span and step.span is node.span):
            return False
        if step.operation != node.operation or step.operation not in ("+", "*"):
            return False
        step = step.operands[0]
    return True


def _is_draw(node: _Node) -> bool:
    return _operation(node) == "normal"


def _has_fractions(cells: Floats | None) -> bool:
    return cells is not None and bool((np.floor(cells) < cells).any())
