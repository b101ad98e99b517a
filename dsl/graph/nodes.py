"""The evaluation graph: named rules, each an expression for one label of each of its axes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Literal, assert_never, final

from attrs import evolve, field, frozen

from ..diagnostics import Code, Diagnostic, Mark, Span
from .operations import Operation
from .tables import Axis, Table
from .units import Unit, percent, spelled

Reduction = Literal["sum", "product", "min", "max", "ranked"]
# What takes one more term into a total.
COMBINED: dict[Reduction, Operation] = {"sum": "+", "product": "*", "min": "min", "max": "max"}
Role = Literal[
    "rule", "input", "draw", "seed", "column", "setting", "argument", "table", "call", "presumption", "check"
]


@frozen(eq=False)
class Node:
    span: Span | None = field(default=None, kw_only=True, repr=False)


@frozen(eq=False)
class Const(Node):
    value: Fraction


@frozen(eq=False)
class Label(Node):
    """The current label along an axis."""

    axis: Axis


@frozen(eq=False)
class Ref(Node):
    """A rule's value at the current labels."""

    rule: str


@frozen(eq=False)
class Lookup(Node):
    """A table's cell at the current labels."""

    table: Table


@frozen(eq=False)
class Column(Node):
    """The current member's cell, or with `present`, whether the member has one."""

    name: str
    present: bool = False


@final
@frozen(eq=False)
class Apply(Node):
    operation: Operation
    operands: tuple[Expr, ...]


@final
@frozen(eq=False)
class If(Node):
    """A fault in the branch not taken does not count."""

    condition: Expr
    then: Expr
    otherwise: Expr


@frozen(eq=False)
class Check(Node):
    """`value`, or a fault where the condition fails. `shown` names the values that the message reports."""

    condition: Expr
    value: Expr
    message: str
    shown: tuple[tuple[str, Unit, Expr], ...] = ()
    rates: frozenset[str] = frozenset()  # Those of them that read best as percentages.

    def finding(self, words: str, unit: Unit, value: float) -> str:
        return f"`{' '.join(words.split())}` is {percent(value) if words in self.rates else spelled(value, unit)}"


class Presumptions(Code):
    PRESUMPTION = "N620"


@frozen(eq=False)
class Presumption(Check):
    """A check that only warns: a run that meets it starts again without it. A faulty condition counts as holding."""

    hint: str = ""
    site: Span | None = None  # The section or call that brought it into the plan.

    def warning(self, notes: tuple[str, ...] = ()) -> Diagnostic:
        # The library's own condition would tell a user nothing.
        marks = tuple(Mark(span) for span in (self.site, self.span) if span and not span.source.library)
        return Diagnostic(Presumptions.PRESUMPTION, self.message, marks, self.hint, notes, severity="warning")


@frozen(eq=False)
class Varies(Node):
    """Whether `body` varies along any of `axes`. The compiler answers it: no finished graph holds one."""

    body: Expr
    axes: tuple[Axis, ...]


@frozen(eq=False)
class At(Node):
    """`body` at other labels. An axis that the body does not vary along is ignored."""

    body: Expr
    labels: tuple[tuple[Axis, Expr], ...]


@frozen(eq=False)
class Reduce(Node):
    """Removes an axis, in ascending order of label. The member axis has no domain."""

    reduction: Reduction
    axis: Axis
    domain: Domain | None
    body: Expr
    where: Expr | None = None
    rank: Expr | None = None  # For `ranked`: which value, from the smallest as 1. Read outside the axis.


@frozen(eq=False)
class Variant(Node):
    """`body` with some rules replaced. The compiler expands it: no finished graph holds one."""

    body: Expr
    changes: tuple[tuple[str, Expr], ...]


Expr = Const | Label | Ref | Lookup | Column | Apply | If | Check | At | Reduce | Varies | Variant


@frozen(eq=False)
class Range:
    """The whole numbers from `first` to `last`, which may differ by member. It may be empty."""

    first: Expr
    last: Expr


@frozen
class Labels:
    labels: tuple[float, ...]  # Ascending.


@frozen(eq=False)
class Coverage:
    """The labels that `of` has, or else the axis's declared range. No finished graph holds one."""

    of: Expr
    first: Expr | None = None
    last: Expr | None = None


Known = Range | Labels  # A domain whose labels are settled.
Domain = Known | Coverage


@frozen(eq=False)
class Rule:
    """A named value. Along an axis in `domains` it has those labels only; along any other it is a formula."""

    name: str  # Unique in the graph. Copies and function calls carry a suffix after `#`.
    body: Expr
    unit: Unit
    span: Span | None = None
    axes: tuple[Axis, ...] = ()  # As declared, in order.
    domains: Mapping[Axis, Range | Labels] = field(factory=dict)
    role: Role = "rule"
    site: Span | None = None  # The section or call that brought a library rule into the plan.
    types: tuple[str, ...] = ()  # The declared type's name, and the names that it stands for.
    is_inner: bool = False  # It belongs to one call of a function.
    original: str | None = None  # The rule that a `with` copied to make this one.
    not_by: tuple[Axis, ...] = ()  # A setting's method would misread a value that varied by these.
    advice: str = ""  # What to tell the author of such a value.
    presence_of: str | None = (
        None  # The title of the optional column or setting that it says is given, or not.
    )

    @property
    def title(self) -> str:
        return self.name.partition("#")[0]

    @cached_property
    def exprs(self) -> list[Expr]:
        """Every expression in it."""
        return walk(*rule_parts(self))

    @cached_property
    def kinds(self) -> set[type]:
        return set(map(type, self.exprs))

    @cached_property
    def needs(self) -> list[str]:
        """The rules that it reads."""
        return list({expr.rule: None for expr in self.exprs if type(expr) is Ref})

    @property
    def doc(self) -> str:
        return self.span.doc if self.span else ""


@frozen(eq=False)
class Recurrence:
    """Rules computed one label of `axis` after another. Within a step they go in the order of `steps`."""

    axis: Axis
    forward: bool
    steps: tuple[str | Recurrence, ...]

    def rules(self) -> list[str]:
        return [name for step in self.steps for name in ([step] if isinstance(step, str) else step.rules())]


@frozen(eq=False)
class Graph:
    rules: Mapping[str, Rule]
    axes: Callable[[Expr], tuple[Axis, ...]]  # The axes that an expression of this graph varies along.
    recurrences: Mapping[str, Recurrence]  # For each rule with a domain that is part of one.
    layouts: Mapping[str, Mapping[Axis, Range | Labels | None]]  # For each target, the labels to report.
    doubts: tuple[Presumption, ...] = ()  # Those that fail whatever the members and the labels.


ZERO, ONE = Const(Fraction(0)), Const(Fraction(1))
_LEAVES = frozenset([Ref, Const, Label])


def number(value: float | Fraction) -> Const:
    return Const(Fraction(repr(value)) if isinstance(value, float) else Fraction(value))


def apply(operation: Operation, *operands: Expr, span: Span | None = None) -> Apply:
    return Apply(operation, operands, span=span)


def both(first: Expr, second: Expr, span: Span | None = None) -> Expr:
    return second if first is ONE else If(first, second, ZERO, span=span)


def either(first: Expr, second: Expr, span: Span | None = None) -> Expr:
    return second if first is ZERO else If(first, ONE, second, span=span)


def covers(domain: Range | Labels, label: Expr) -> Expr:
    """Whether `label` lies between a range's ends, or is one of a set."""
    if isinstance(domain, Range):
        return both(apply(">=", label, domain.first), apply("<=", label, domain.last))
    found: Expr = ZERO
    for candidate in domain.labels:
        found = either(found, apply("==", label, number(candidate)))
    return found


def bounds(domain: Domain | None) -> tuple[Expr, ...]:
    if isinstance(domain, Range):
        return domain.first, domain.last
    if isinstance(domain, Coverage):
        return (domain.of, domain.first, domain.last) if domain.first and domain.last else (domain.of,)
    return ()


def parts(expr: Expr) -> tuple[Expr, ...]:
    # Nearly every expression is one of the first few, and `match` is slow to find a class.
    if type(expr) in _LEAVES:
        return ()
    if type(expr) is Apply:
        return expr.operands
    if type(expr) is If:
        return expr.condition, expr.then, expr.otherwise
    match expr:
        case At() | Variant():
            pairs = expr.labels if isinstance(expr, At) else expr.changes
            return expr.body, *[value for _, value in pairs]
        case Check():
            return expr.condition, expr.value, *[shown for _, _, shown in expr.shown]
        case Reduce():
            return expr.body, *bounds(expr.domain), *filter(None, [expr.where, expr.rank])
        case Varies():
            return (expr.body,)
        case Const() | Label() | Ref() | Lookup() | Column():
            return ()
    assert_never(expr)


def rule_parts(rule: Rule) -> list[Expr]:
    found = [rule.body]
    for domain in rule.domains.values():
        found += bounds(domain)
    return found


def walk(*roots: Expr) -> list[Expr]:
    """Each expression under the roots, once. It does not enter other rules."""
    found, seen, waiting = [], set(roots), list(roots)
    while waiting:
        found.append(expr := waiting.pop())
        if type(expr) not in _LEAVES:
            for part in parts(expr):
                if part not in seen:
                    seen.add(part)
                    waiting.append(part)
    return found


def references(*roots: Expr) -> list[str]:
    return list({expr.rule: None for expr in walk(*roots) if isinstance(expr, Ref)})


def with_parts(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """`expr` with `change` applied to each part, or itself when none changes."""
    if not (old := parts(expr)):
        return expr
    changed = tuple([change(part) for part in old])
    if changed == old:
        return expr
    match expr:
        case Apply():
            return Apply(expr.operation, changed, span=expr.span)
        case If():
            return If(*changed, span=expr.span)
        case Check():
            shown = tuple([(words, unit, change(value)) for words, unit, value in expr.shown])
            return evolve(expr, condition=change(expr.condition), value=change(expr.value), shown=shown)
        case At():
            return At(change(expr.body), tuple([(a, change(v)) for a, v in expr.labels]), span=expr.span)
        case Variant():
            return Variant(
                change(expr.body), tuple([(r, change(v)) for r, v in expr.changes]), span=expr.span
            )
        case Reduce(domain=domain):
            if isinstance(domain, Range | Coverage):
                domain = type(domain)(*[change(bound) for bound in bounds(domain)])
            where, rank = expr.where and change(expr.where), expr.rank and change(expr.rank)
            return evolve(expr, domain=domain, body=change(expr.body), where=where, rank=rank)
        case Varies():
            return evolve(expr, body=changed[0])
        case Const() | Label() | Ref() | Lookup() | Column():
            return expr
    assert_never(expr)


class Rewriter:
    """Rebuilds expressions and rules, visiting each shared expression once. Subclasses override `visit`."""

    changes: frozenset[type] | None = None  # The kinds of expression that it may change, if not all.

    def __init__(self) -> None:
        self._done: dict[Expr, Expr] = {}

    def visit(self, expr: Expr) -> Expr:
        return with_parts(expr, self.expr)

    def expr(self, expr: Expr) -> Expr:
        if expr not in self._done:
            self._done[expr] = self.visit(expr)
        return self._done[expr]

    def domain(self, domain: Range | Labels) -> Range | Labels:
        return Range(self.expr(domain.first), self.expr(domain.last)) if isinstance(domain, Range) else domain

    def rule(self, rule: Rule) -> Rule:
        if self.changes and self.changes.isdisjoint(rule.kinds):
            return rule
        if all([self.expr(part) is part for part in rule_parts(rule)]):  # noqa: C419 (see `deep_recursion`)
            return rule
        domains = {axis: self.domain(domain) for axis, domain in rule.domains.items()}
        return evolve(rule, body=self.expr(rule.body), domains=domains)
