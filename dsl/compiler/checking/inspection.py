"""Questions about a plan's own text: which method a section uses, what it states, and what a value reads."""

from fractions import Fraction

from attrs import frozen

from ...diagnostics import Span, plan_error, suggestion
from ...graph.nodes import Const, Lookup, Rule, Varies, references
from ...graph.tables import empty_table
from ...graph.traversal import reachable
from ...graph.units import FLAG, Unit
from ...syntax import tree
from ..codes import Names
from ..loading.modules import where_in_library
from .scope import Scope, Section, Thing, described
from .values import Value
from .vocabulary import axis_named, resolve_type

CENTRAL_PATH = "central_path#"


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


def is_stated(scope: Scope, setting: tree.Expr, span: Span) -> Value:
    """Whether a section gives a setting, or a call an argument, where it could have left the default."""
    home: Scope | None = None
    name = setting.name if isinstance(setting, tree.Attribute) else setting
    if isinstance(setting, tree.Attribute) and isinstance(owner := scope.thing(setting.owner), Section):
        home = owner.scope
    elif isinstance(setting, tree.Name):
        home = scope.nearest(setting, lambda each: each.has(setting.name))
    if not (home and isinstance(name, tree.Name) and home.has(name.name) and (home.host or home.call)):
        message = f"`{setting.span.text}` is not a setting or a parameter"
        raise plan_error(Names.WRONG_KIND, message, setting.span, "write `is_stated(section.setting)`")
    # A method that extends another may fix what was a setting there, or give it a default of its own.
    is_fixed = any(
        not isinstance(each, tree.Setting) or each.span.source.library != span.source.library
        for each in home.outline.values.get(name.name, ())
        if span.source.library or not each.span.source.library
    )
    return inspected(name.name in home.settings or is_fixed, span)


def varies(scope: Scope, value: tree.Expr, axes: list[tree.Name], span: Span) -> Value:
    along = tuple(axis_named(scope, axis) for axis in axes)
    return Value(Varies(scope.value(value).expr, along, span=span), FLAG)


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


def central_path(scope: Scope) -> Value:
    """The flag that is true when a run has no scenarios."""
    return scope.context.add(Rule(CENTRAL_PATH, Lookup(empty_table("central_path", ())), FLAG, role="draw"))
