"""An expression with its unit, and the types that a plan declares."""

from fractions import Fraction

from attrs import frozen

from ...graph.nodes import Expr
from ...graph.tables import Axis
from ...graph.units import Unit


@frozen(eq=False)
class Value:
    expr: Expr
    unit: Unit
    axes: tuple[Axis, ...] = ()  # The declared axes, which plain brackets index in order.


@frozen(eq=False)
class Type:
    unit: Unit  # Money with no currency stands for any currency.
    scale: Fraction = Fraction(1)  # What a bare 1 is worth: a twelfth, for months.
    least: Value | None = None
    most: Value | None = None
    names: tuple[str, ...] = ()
    many: bool = False
    any_period: bool = False  # `per period`: per month or per year.
    section_kind: str | None = None  # Or "function".
