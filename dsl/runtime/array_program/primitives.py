"""The kinds of term. The types are closed: whatever runs or bounds a term ends in `assert_never`."""

import operator
from collections.abc import Callable
from typing import Any, Literal, get_args

from ...graph.operations import Predicate, Primitive

Relation = Literal["less", "less_equal", "equal", "unequal"]
# What is folded, simplified and bounded as it is made.
Arithmetic = Literal[Primitive, Relation, "add", "subtract", "multiply", "divide", "isnan", "not"]
Elementwise = Literal[Arithmetic, "and", "or", "select", "flag"]
Fetching = Literal["const", "known", "given", "iota", "extent", "column", "take", "search"]
Structure = Literal["reduce", "collect", "sort", "pick", "store", "read", "scan", "part", "recall"]
Op = Literal[Elementwise, Fetching, Structure]
TRUTHS: frozenset[Op] = frozenset(get_args(Literal[Predicate, Relation, "isnan", "not", "and", "or"]))
OPERATORS: dict[Op, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "less": operator.lt,
    "less_equal": operator.le,
}
