"""What the tracer leaves behind: each expression's value at a point, and what it was made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from attrs import define, frozen

from ...diagnostics import Code
from ...graph.nodes import Expr, Presumption
from ...graph.tables import Axis

Point = Mapping[Axis, float]


@frozen
class Fault:
    code: Code
    message: str
    hint: str
    notes: tuple[str, ...] = ()
    presumption: Presumption | None = None  # The one that failed, if that is all it is.


@define(eq=False, repr=False)
class Visit:
    """The `parts` of an operation are its operands. A branch, a check, an index and a rule pass on their last part:
    before it come the condition or the labels. A total has none, and a fault may have none.
    """

    expr: Expr
    point: Point  # Only the expression's own axes count, since other readers share the visit.
    value: float  # NaN for a fault.
    parts: Sequence[Visit] = ()
    exact: Fraction | None = None
    error: float = 0.0  # What it carries.
    fault: Fault | None = None
    cause: Visit | None = None  # The visit that its fault comes from, unless that is its own.


class Moved(float):
    """A label that an index gave. A fault in it counts only where it is read."""

    __slots__ = ("visit",)
    visit: Visit
