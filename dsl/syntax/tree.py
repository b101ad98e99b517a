"""The syntax tree. Every node knows where it was written."""

from __future__ import annotations

import datetime
from fractions import Fraction
from typing import Literal

from attrs import frozen

from ..diagnostics import Span
from ..graph.operations import Infix

Operator = Literal[Infix, "and", "or", "among", "otherwise", "of", "floor", "cap"]


@frozen(eq=False)
class Expr:
    span: Span


@frozen(eq=False)
class Name(Expr):
    name: str


@frozen(eq=False)
class Text(Expr):
    text: str


@frozen(eq=False)
class Number(Expr):
    value: Fraction
    last_digit: Fraction  # What one in the last written place is worth: 0.001 for `6.4%`.
    is_rate: bool
    unit: Name | None


@frozen(eq=False)
class Date(Expr):
    date: datetime.date


@frozen(eq=False)
class Flag(Expr):
    value: bool


@frozen(eq=False)
class Items(Expr):
    items: tuple[Expr, ...]


@frozen(eq=False)
class Sections(Expr):
    """`the timeline` or `every benefit`."""

    every: bool
    kind: Name


@frozen(eq=False)
class Unary(Expr):
    operator: str
    operand: Expr


@frozen(eq=False)
class Binary(Expr):
    operator: Operator
    left: Expr
    right: Expr


@frozen(eq=False)
class Measured(Expr):
    """`service in years` or `amount per year`."""

    operator: str
    operand: Expr
    unit: Name


@frozen(eq=False)
class Inspection(Expr):
    """`payout is life` or `payout has conversion_rate`."""

    section: Expr
    operator: str
    name: Name


@frozen(eq=False)
class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@frozen(eq=False)
class Guarded(Expr):
    value: Expr
    condition: Expr
    message: str


@frozen(eq=False)
class Presuming(Guarded):
    hint: str


@frozen(eq=False)
class Attribute(Expr):
    owner: Expr
    name: Name


@frozen(eq=False)
class Range(Expr):
    first: Expr
    last: Expr


@frozen(eq=False)
class Binder:
    """`over age from 20 to 59`, `for k among [1, 5]` or `for b in every benefit`."""

    word: Literal["over", "for"]
    name: Name
    domain: Expr | None


@frozen(eq=False)
class Ranging(Expr):
    """The argument of a sum or its like."""

    body: Expr
    binders: tuple[Binder, ...]
    where: Expr | None


@frozen(eq=False)
class Argument:
    name: Name | None
    value: Expr


@frozen(eq=False)
class Call(Expr):
    function: Expr
    arguments: tuple[Argument, ...]


@frozen(eq=False)
class Index(Expr):
    value: Expr
    arguments: tuple[Argument, ...]


@frozen(eq=False)
class Variant(Expr):
    value: Expr
    changes: tuple[Assignment, ...]


@frozen(eq=False)
class Type:
    span: Span
    name: Name | None = None
    per: Name | None = None
    least: Expr | None = None
    most: Expr | None = None
    labels: tuple[Name, ...] = ()
    many: bool = False


@frozen(eq=False)
class Statement:
    span: Span


@frozen(eq=False)
class Named(Statement):
    """A statement that defines a name."""

    name: Name


@frozen(eq=False)
class Language(Statement):
    version: str


@frozen(eq=False)
class Title(Statement):
    title: str
    extends: Text | None


@frozen(eq=False)
class Import:
    target: Expr
    alias: Name | None


@frozen(eq=False)
class Imports(Statement):
    imports: tuple[Import, ...]


@frozen(eq=False)
class Currency(Statement):
    names: tuple[Name, ...]


@frozen(eq=False)
class TypeAlias(Named):
    type: Type


@frozen(eq=False)
class Axis(Named):
    type: Type | None


@frozen(eq=False)
class Spelling(Named):
    texts: tuple[str, ...]


@frozen(eq=False)
class HeadIndex:
    """One place in the brackets on the left of `=`: an axis, an axis with a range, or a label."""

    value: Expr
    range: Range | None


@frozen(eq=False)
class Equation(Named):
    head: tuple[HeadIndex, ...]
    type: Type | None
    value: Expr
    is_output: bool = False


@frozen(eq=False)
class Input(Named):
    head: tuple[HeadIndex, ...]
    type: Type | None
    value: Expr | None


@frozen(eq=False)
class Draw(Named):
    head: tuple[HeadIndex, ...]
    distribution: Name


@frozen(eq=False)
class Outputs(Statement):
    names: tuple[Name, ...]
    with_scenarios: bool = False  # Reported only when the run has scenarios.


@frozen(eq=False)
class Key:
    span: Span
    first: Expr
    banded: bool = False
    last: Expr | None = None
    onwards: bool = False


@frozen(eq=False)
class Row:
    span: Span
    keys: tuple[Key, ...]
    cells: tuple[Expr, ...]


@frozen(eq=False)
class Table(Named):
    axes: tuple[Name, ...]
    type: Type | None
    columns: tuple[Key, ...]
    rows: tuple[Row, ...]


@frozen(eq=False)
class Setting(Named):
    """A method's setting or a function's parameter."""

    type: Type | None
    default: Expr | None
    optional: bool = False  # It may be left unset, which is a fault only if it is read.
    not_by: tuple[Name, ...] = ()  # The axes that it may not vary by.
    moment: Name | None = None  # When its method reads it.


@frozen(eq=False)
class Moment(Statement):
    """A time at which methods read settings. Its comment says what the axes then stand for."""

    name: Name


@frozen(eq=False)
class Function(Named):
    parameters: tuple[Setting, ...]
    body: Expr | tuple[Statement, ...]


@frozen(eq=False)
class Column(Named):
    type: Type
    options: tuple[Argument, ...]
    optional: bool
    default: Expr | None


@frozen(eq=False)
class ListedMembers:
    span: Span
    columns: tuple[Name, ...]
    rows: tuple[Row, ...]


@frozen(eq=False)
class Require(Statement):
    condition: Expr
    message: str


@frozen(eq=False)
class Presume(Statement):
    condition: Expr
    message: str
    hint: str


@frozen(eq=False)
class Members(Statement):
    source: Expr | None
    columns: tuple[Column, ...]
    requirements: tuple[Require, ...]
    listed: ListedMembers | None


@frozen(eq=False)
class Assignment(Statement):
    target: Expr
    value: Expr


@frozen(eq=False)
class Section(Named):
    kind: Name
    method: Expr
    settings: tuple[Assignment, ...]


@frozen(eq=False)
class Method(Named):
    kind: Name
    extends: Expr | None
    body: tuple[Statement, ...]


@frozen(eq=False)
class Override(Statement):
    definition: Statement


@frozen(eq=False)
class OverrideSettings(Named):
    settings: tuple[Assignment, ...]


@frozen(eq=False)
class Remove(Statement):
    names: tuple[Name, ...]


@frozen(eq=False)
class Test(Statement):
    title: str
    body: tuple[Statement, ...]


@frozen(eq=False)
class Given(Statement):
    target: Expr
    value: Expr


@frozen(eq=False)
class GivenMembers(Statement):
    source: Text | ListedMembers


@frozen(eq=False)
class Expect(Statement):
    claim: Expr
    within: Expr | None = None
    digits: Expr | None = None
    fault: str | None = None  # Words that the fault's message must hold; empty for any fault.
    is_relative: bool = False  # `within` is a share of the right side.


@frozen(eq=False)
class Prove(Statement):
    title: str
    body: tuple[Statement, ...]


@frozen(eq=False)
class ForAny(Statement):
    """Rules or settings that a proof treats as unknown."""

    targets: tuple[Expr, ...]


@frozen(eq=False)
class Assume(Statement):
    condition: Expr


@frozen(eq=False)
class Claim(Statement):
    condition: Expr


@frozen(eq=False)
class Comply(Statement):
    pack: Expr
    as_of: Date | None
    settings: tuple[Assignment, ...]


@frozen(eq=False)
class Known(Statement):
    """The dates of the first and the last text that a rule pack was written from."""

    first: Date
    last: Date


@frozen(eq=False)
class Law(Statement):
    """A rule that a plan is checked against. One with no body is left to be checked by hand."""

    id: Name
    citation: str
    each: tuple[Name, Name] | None = None  # A kind of section, and the name that each goes by.
    first: Date | None = None
    last: Date | None = None
    advisory: bool = False
    body: tuple[Statement, ...] | None = None


@frozen(eq=False)
class Shortcut(Statement):
    """A condition that `suffices` for a legal rule, or that it `needs`, and is easier to decide than its claims."""

    word: str
    condition: Expr
