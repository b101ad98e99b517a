"""Checks all that a plan writes, and notes which of its rules a run wants."""

from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from attrs import field, frozen

from ..diagnostics import Diagnostic, PlanError, Source
from ..graph import nodes
from ..graph.nodes import ONE, Role, Rule
from ..graph.traversal import deep_recursion
from ..graph.units import FLAG
from ..progress import stage
from ..syntax import tree
from ..syntax.parser import parse_expression
from .binding import draws, inputs, members
from .checking import calls, equations, expressions, indexing, inspection, sections, tables
from .checking.scope import Abandoned, Context, Scope, Section, as_value
from .checking.values import Value
from .checking.vocabulary import axis_named, declared_range, resolve_type
from .loading.modules import Module
from .program import Request

T = TypeVar("T")


EXPRESSIONS: Mapping[type, Callable[..., Any]] = {
    tree.Name: expressions.name,
    tree.Attribute: expressions.attribute,
    tree.Number: expressions.number_literal,
    tree.Date: expressions.date_literal,
    tree.Flag: expressions.flag_literal,
    tree.Items: expressions.items,
    tree.Unary: expressions.unary,
    tree.Binary: expressions.binary,
    tree.Measured: expressions.measured,
    tree.Conditional: expressions.conditional,
    tree.Guarded: expressions.guarded,
    tree.Presuming: expressions.presuming,
    tree.Text: expressions.misplaced,
    tree.Ranging: expressions.misplaced,
    tree.Index: indexing.index,
    tree.Variant: indexing.variant,
    tree.Inspection: inspection.inspection,
    tree.Call: calls.call,
    tree.Sections: sections.sections,
}


DEFINITIONS: Mapping[type, Callable[..., Any]] = {
    tree.Equation: equations.equation,
    equations.OwnClause: equations.own_clause,
    tree.Table: tables.table,
    tree.Function: calls.function,
    tree.Section: sections.section,
    tree.Setting: sections.setting,
    tree.Input: inputs.input_rule,
    tree.Draw: draws.draw_rule,
    tree.Column: members.column_rule,
}


@frozen(eq=False)
class Draft:
    """What is wanted of a context's rules, before the inputs are bound."""

    scope: Scope
    outputs: Mapping[str, str]
    requirements: Sequence[str] = ()
    # By rule: an expression, or for an input, a file or a frame.
    given: Mapping[str, object] = field(factory=dict)
    members: object = None
    kept: Sequence[str] = ()  # Rules that are checked though nothing reports them.
    scenarios: draws.Scenarios = field(factory=draws.Scenarios)
    with_scenarios: Container[str] = ()  # Outputs that the central path leaves out.
    presuming: bool = False


def elaborate(module: Module, work: Callable[[Context], T], begun: Context | None = None) -> T:
    """Does `work` on a new context, or on one that is begun, and raises every fault that it noted."""
    with deep_recursion(), stage("checking the rules"):
        context = begun or Context(module, EXPRESSIONS, DEFINITIONS)
        try:
            result = context.attempt(work, context)
        except Abandoned as error:
            context.faults, result = [*context.faults, *error.diagnostics], None
    if context.faults or result is None:
        order = {source: place for place, source in enumerate(module.paths)}
        raise PlanError(*sorted(context.faults, key=lambda fault: _position(fault, order)))
    return result


def _position(fault: Diagnostic, order: Mapping[Source, int]) -> tuple[int, int]:
    span = fault.marks[0].span if fault.marks else None
    return (order.get(span.source, len(order)), span.start) if span else (-1, 0)


def draft_run(context: Context, request: Request) -> Draft:
    root = context.root
    kept, requirements = ([], []) if request.only_what_is_asked else compile_scope(root)
    given = given_inputs(context, request)
    asked: dict[str, tree.Expr] = {text: parse_expression(Source("--show", text)) for text in request.show}
    outputs = {}
    for name, written in (asked or context.module.outline.outputs).items():
        outputs[name] = context.attempt(target, root, written, name) or ""
    if not outputs:  # A plan that marks no outputs reports what nothing else reads.
        read = {name for rule in context.rules.values() for name in rule.needs if name != rule.name}
        outputs = {
            name: name
            for name in kept
            if name not in read and context.rules[name].role == "rule" and root.has(name)
        }
    optional = () if asked else context.module.outline.with_scenarios
    for text in request.also:
        outputs[text] = context.attempt(target, root, parse_expression(Source(text, text)), text) or ""
    for text in request.if_any:
        with suppress(expressions.NoSuchPart):
            outputs[text] = target(root, parse_expression(Source(text, text)), text)
    return Draft(
        root,
        outputs,
        requirements,
        given,
        request.members,
        kept,
        request.scenarios,
        optional,
        request.presuming,
    )


def given_inputs(context: Context, request: Request) -> dict[str, object]:
    given = {}
    for name, value in request.inputs.items():
        if found := context.attempt(inputs.find_input, context, name):
            given[found.rule] = context.attempt(inputs.given_value, context, found, value)
    return given


def target(scope: Scope, written: tree.Expr, name: str, role: Role = "rule") -> str:
    """The name of a rule that holds an expression."""
    value = as_value(scope.thing(written), written.span)
    if isinstance(value.expr, nodes.Ref):
        return value.expr.rule
    rule = Rule(
        f"{name}#{scope.context.fresh()}", value.expr, value.unit, written.span, value.axes, role=role
    )
    scope.context.add(rule)
    return rule.name


def compile_scope(scope: Scope) -> tuple[list[str], list[str]]:
    """Compiles all that a plan or a test writes. Gives its rules, and its and its sections' requirements."""
    context, outline = scope.context, scope.outline
    rules: list[str] = []
    required = [(scope, statement) for statement in outline.others if isinstance(statement, tree.Require)]
    presumed = [(scope, statement) for statement in outline.others if isinstance(statement, tree.Presume)]
    waiting = [(scope, name) for name in outline.values]
    if outline.members:
        context.attempt(members.declared_columns, context)
        context.attempt(members.members_file, context, None)
        waiting += [(context.member, c.name.name) for c in outline.members.columns if c.default]
        required += [(scope, statement) for statement in outline.members.requirements]
    for axis in outline.axes.values():
        context.attempt(axis_named, scope, axis.name)
        context.attempt(declared_range, scope, axis.name)
    for alias in outline.types.values():
        context.attempt(resolve_type, scope, alias.type)
    for home, name in waiting:
        thing = context.attempt(home.own, name)
        if isinstance(thing, Value) and isinstance(thing.expr, nodes.Ref):
            rules.append(thing.expr.rule)
        elif isinstance(thing, Section) and thing.scope.host is home:
            inside = thing.scope
            waiting += [
                (inside, n) for n in (*inside.settings, *(s.name.name for s in inside.outline.sections()))
            ]
            required += [(inside, s) for s in inside.outline.others if isinstance(s, tree.Require)]
            presumed += [(inside, s) for s in inside.outline.others if isinstance(s, tree.Presume)]
    rules += filter(None, [context.attempt(_presumption, *pair) for pair in dict.fromkeys(presumed)])
    requirements = [context.attempt(_requirement, *pair) for pair in dict.fromkeys(required)]
    return rules, [name for name in requirements if name]


def _requirement(scope: Scope, statement: tree.Require) -> str:
    body = expressions.check(scope, statement.condition, ONE, statement.message)
    name = f"{scope.prefix}require#{scope.context.fresh()}"
    role: Role = "rule" if scope.prefix else "check"  # A message names a section's, to say which section.
    scope.context.add(Rule(name, body, FLAG, statement.span, role=role, site=scope.site))
    return name


def _presumption(scope: Scope, statement: tree.Presume) -> str:
    body = expressions.presumption(scope, statement, ONE)
    name = f"{scope.prefix}presume#{scope.context.fresh()}"
    scope.context.add(Rule(name, body, FLAG, statement.span, role="presumption", site=scope.site))
    return name
