"""What a name or an expression stands for while a plan is compiled."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from attrs import frozen

from ..data.spec import Column, File
from ..diagnostics import Span
from ..graph.nodes import Expr
from ..graph.tables import Axis
from ..graph.units import Unit
from ..syntax import tree

if TYPE_CHECKING:
    from .scope import Scope


@frozen(eq=False)
class Value:
    expr: Expr
    unit: Unit
    axes: tuple[Axis, ...] = ()  # The declared axes, which plain brackets index in order.


@frozen(eq=False)
class Namespace:
    """An imported module, or `member`."""

    name: str
    scope: Scope


@frozen(eq=False)
class Section(Namespace):
    kind: str
    methods: tuple[str, ...]  # Its method, then each that the method extends.
    span: Span


@frozen(eq=False)
class Function:
    definition: tree.Function
    scope: Scope


@frozen(eq=False)
class Items:
    items: tuple[Thing, ...]


Thing = Value | Namespace | Function | Items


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


@frozen(eq=False)
class Input:
    """A rule that a run may replace. Until it is bound, its body is a table with no cells."""

    rule: str
    span: Span
    type: Type
    axes: tuple[Axis, ...]
    default: Expr | File | None
    value: Column
    keys: tuple[Column, ...]
    scope: Scope
    text: str  # Its default, as written.


@frozen(eq=False)
class Reading:
    """An expression, and what it came to in one scope. A function's text has one for each call."""

    scope: Scope
    written: tree.Expr
    value: Value


@frozen(eq=False)
class Trial:
    """What a test gives and what it checks, by rule."""

    scope: Scope
    given: Mapping[str, object]
    targets: Mapping[str, Span]  # Where each is given.
    checked: list[str]


def described(thing: Thing) -> str:
    if isinstance(thing, Section):
        return f"a section of kind `{thing.kind}`"
    kinds: Mapping[type, str] = {Value: "a value", Namespace: "a group of names", Function: "a function"}
    return kinds.get(type(thing), "a list")
