"""Questions about a plan's own text: which method a section uses, and what kinds of series a value reads."""

from fractions import Fraction

from attrs import frozen

from ..diagnostics import Span, plan_error, suggestion
from ..graph.nodes import Const, references
from ..graph.traversal import reachable
from ..graph.units import FLAG, Unit
from ..syntax import tree
from .codes import Names
from .modules import where_in_library
from .scope import Scope
from .things import Section, Thing, Value, described
from .vocabulary import resolve_type


@frozen(eq=False)
class Inspected(Const):
    """An answer known while compiling. What it rules out is not compiled, so may name parts that are not there."""


def inspected(answer: bool, span: Span) -> Value:
    return Value(Inspected(Fraction(answer), span=span), FLAG)


def inspection(scope: Scope, expr: tree.Inspection, _: Unit | None) -> Thing:
    section, name = scope.thing(expr.section), expr.name.name
    if not isinstance(section, Section):
        message = f"`{expr.operator}` asks about a section, not {described(section)}"
        raise plan_error(Names.WRONG_KIND, message, expr.section.span, "to compare values, write `==`")
    if expr.operator == "has":
        return inspected(section.scope.has(name), expr.span)
    known = [
        m
        for home in scope.context.scopes.values()
        for kind, m in home.outline.methods
        if kind == section.kind
    ]
    if name not in known:  # A misspelling would make a rule pass over every section.
        hint = suggestion(name, known) or where_in_library(name) or "import the module that has it"
        raise plan_error(Names.UNKNOWN, f"there is no {section.kind} method `{name}`", expr.name.span, hint)
    return inspected(name in section.methods, expr.span)


def reads(scope: Scope, value: tree.Expr, kind: tree.Name, span: Span, *, only: bool) -> Value:
    """Whether a value reads something of a type, or with `only`, reads no dated input of any other."""
    resolve_type(scope, tree.Type(kind.span, kind))
    context = scope.context

    def behind(name: str) -> list[str]:
        rule = context.rules.get(name)
        return rule.needs if rule and not (only and kind.name in rule.types) else []

    found = [
        context.rules[n] for n in reachable(references(scope.value(value).expr), behind) if n in context.rules
    ]
    if not only:
        return inspected(any(kind.name in rule.types for rule in found), span)
    dated = [
        rule
        for rule in found
        if rule.role in ("input", "draw") and {"year", "date"} & {a.name for a in rule.axes}
    ]
    return inspected(all(kind.name in rule.types for rule in dated), span)
