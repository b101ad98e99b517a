"""The compiler's passes, in order: names and units, then inputs, then axes and recurrences."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from attrs import evolve, field, frozen

from ..data.spec import File
from ..diagnostics import DataError, Diagnostic, PlanError, Source, distinct, plan_error
from ..graph import nodes
from ..graph.nodes import ONE, Expr, Graph, Role, Rule, bounds, references
from ..graph.tables import SCENARIO, Axis, Members
from ..graph.traversal import deep_recursion, reachable
from ..graph.units import FLAG
from ..progress import stage
from ..syntax import tree
from ..syntax.parser import parse_expression
from .binding import draws, inputs, members
from .checking import calls, equations, expressions, indexing, inspection, sections, tables
from .checking.scope import Abandoned, Context, Input, Scope, Section, as_value
from .checking.values import Value
from .checking.vocabulary import axis_named, declared_range, resolve_type
from .codes import Inputs
from .linking.linker import link
from .linking.relinking import Linked, Links
from .loading.modules import Module
from .warnings import doubts, idle_inputs

T = TypeVar("T")
_MOST_KEPT = 8  # Of the drafts of one plan.
_MOST_GROWTH = 50_000  # Terms that later work may add to a kept context.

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
class Request:
    """What a run changes, and what it asks for in place of the plan's outputs."""

    members: object = None
    inputs: Mapping[str, object] = field(factory=dict)
    show: Sequence[str] = ()
    scenarios: draws.Scenarios = field(factory=draws.Scenarios)
    also: Sequence[str] = ()  # Wanted beside the outputs.
    if_any: Sequence[str] = ()  # Likewise, but these are rules that a section's method need not have.
    per_member: bool = False
    as_of: datetime.date | None = None  # The date of the law, in place of the plan's.
    only_what_is_asked: bool = False  # Rules that `show` does not need are not checked.
    presuming: bool = False  # The run also tries the presumptions that the plan's text leaves open.


@frozen
class UsedInput:
    name: str
    rule: str
    text: str  # Its value as it was written, or its file.
    doc: str
    in_memory: bool


@frozen(eq=False)
class Program:
    """A graph ready to evaluate."""

    title: str
    graph: Graph
    outputs: Mapping[str, str]  # The rule behind each name that is reported.
    requirements: tuple[str, ...]
    members: Members | None
    members_source: object  # What gives another plan the same members.
    # Every plan and data file that it was made from, by the name that messages use.
    files: Mapping[str, Path]
    notes: tuple[Diagnostic, ...]
    inputs: tuple[UsedInput, ...]
    scenarios: int | None  # How many, or None for the central path.
    seed: int
    presumptions: tuple[str, ...]  # The `presume` lines that a run can try.
    lowered: list[Any]  # The engine's work on earlier programs of the same shape.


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


@frozen(eq=False)
class Kept(Generic[T]):
    """Work on a context that serves every request of one kind, whatever numbers and data it gives."""

    result: T
    context: Context
    inputs: Mapping[str, Input]  # By the name that a request gives it.
    terms: int
    links: dict[Hashable, Links] = field(factory=lambda: defaultdict(Links))


def compile_run(module: Module, request: Request, *, to_run: bool = True) -> Program:
    """Without `to_run`, it only checks: inputs may lack values, and no members are read."""
    with module.kept.lock:
        kept = _kept_run(module, request)
        given, binder = bind_inputs(kept, request)
        draft = kept.result
        draft = evolve(
            draft,
            given={**draft.given, **given},
            members=request.members,
            kept=[name for name in draft.kept if not (to_run and name in module.outline.with_scenarios)],
            scenarios=request.scenarios,
            presuming=request.presuming,
        )
        program = finish(draft, binder, kept.links[None], to_run=to_run)
        set_inputs = [kept.inputs[name] for name in request.inputs if to_run]
        idle = idle_inputs(kept.context, set_inputs, {each.rule for each in program.inputs}, "result")
        return evolve(program, notes=(*program.notes, *idle))


def check_names(module: Module) -> None:
    """Finds what can be found without reading data."""
    with module.kept.lock:
        _kept_run(module, Request())


def _kept_run(module: Module, request: Request) -> Kept[Draft]:
    asked = "run", tuple(request.show), tuple(request.also), tuple(request.if_any), request.only_what_is_asked
    return keep(module, asked, request, draft_run)


def keep(
    module: Module, asked: tuple[Hashable, ...], request: Request, work: Callable[[Context, Request], T]
) -> Kept[T]:
    """Does `work` once for each `asked`. It sees only those of the request's inputs that are formulas.

    Work that is not a run's carries on in a run's context. That is then no longer kept, so no run sees what is added.
    """
    formulas = {name: value for name, value in request.inputs.items() if inputs.is_formula(value)}
    key = *asked, *formulas.items()
    kept: Kept[T] | None = module.kept.pop(key, None)
    if kept and kept.context.terms < kept.terms + _MOST_GROWTH:
        module.kept[key] = kept
        if request.inputs.keys() <= kept.inputs.keys():
            return kept

    def whole(context: Context) -> Kept[T]:
        result = work(context, evolve(request, inputs=formulas, members=None))
        for name in request.inputs:
            context.attempt(inputs.find_input, context, name)
        return Kept(result, context, inputs.compiled_inputs(context), context.terms)

    runs = [each for each in module.kept if each[0] == "run"] if asked[0] != "run" else []
    begun = module.kept.pop(max(runs, key=lambda each: module.kept[each].terms)).context if runs else None
    module.kept[key] = kept = elaborate(module, whole, begun)
    if len(module.kept) > _MOST_KEPT:
        del module.kept[next(iter(module.kept))]
    return kept


def bind_inputs(kept: Kept[Any], request: Request) -> tuple[dict[str, object], inputs.Binder]:
    """The values that `keep` left out, by rule. They are read in a context of their own, which takes their notes."""

    def work(context: Context) -> tuple[dict[str, object], inputs.Binder]:
        given = {
            kept.inputs[name].rule: context.attempt(inputs.given_value, context, kept.inputs[name], value)
            for name, value in request.inputs.items()
            if not inputs.is_formula(value)
        }
        return given, inputs.Binder(context)

    return elaborate(kept.context.module, work)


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


def finish(
    draft: Draft, binder: inputs.Binder, links: Links | None = None, *, to_run: bool = True
) -> Program:
    """Binds the inputs and the members. `links` keeps the graph, for the same draft with other values."""
    context, links = draft.scope.context, links or Links()
    targets = [*draft.outputs.values(), *draft.requirements]
    with deep_recursion(), stage("linking the rules"):
        if links.ranges is None:
            links.ranges = _declared_ranges(draft.scope)
        declared = links.ranges
        ends = references(*(bound for domain in declared.values() for bound in bounds(domain)))
        rules, unbound = _bound(draft, binder, [*targets, *draft.kept, *ends])
        scenarios = draws.scenario_labels(
            draft.scenarios, (r for r in rules.values() if r.name not in unbound)
        )
        rules |= draws.seeds(rules.values(), draft.scenarios.seed) if scenarios else {}
        outputs = {
            name: rule
            for name, rule in draft.outputs.items()
            if scenarios or name not in draft.with_scenarios
        }
        targets = [*outputs.values(), *draft.requirements]

        def link_anew() -> Linked:
            drawn = draws.bound(rules, is_random=bool(scenarios))
            ranges = declared | ({SCENARIO: scenarios} if scenarios else {})
            return link(drawn, ranges, targets, draft.kept, draft.requirements, presuming=draft.presuming)

        asked = tuple(targets), tuple(draft.kept), frozenset(unbound), draft.presuming
        changed = {name: rule for name, rule in rules.items() if rule is not context.rules.get(name)}
        linked, graph = links.find((asked, evolve(draft.scenarios, seed=0)), changed, link_anew)
    needed, uses_members = linked.reads[None]
    if to_run and (missing := [name for name in needed if name in unbound]):
        raise PlanError(*(_not_given(graph.rules[name]) for name in missing))
    roster = source = None
    if to_run and (draft.members is not None or uses_members):
        source = members.members_source(binder.context, draft.members)
        roster = members.membership(binder.context, source)
    presumptions = [
        name
        for name, (read, by_member) in linked.reads.items()
        if name and unbound.isdisjoint(read) and (roster or not by_member)
    ]
    files = {text.name: path for module in context.module.closure() for text, path in module.paths.items()}
    files |= {file.name: file.path for file in (*binder.files(), source) if isinstance(file, File)}
    names = {graph.rules[name].original or name for name in needed} & graph.rules.keys()
    texts = context.given_texts | binder.context.given_texts
    used = tuple(_used(input, draft.given, texts) for input in context.inputs.values() if input.rule in names)
    count = (
        draft.scenarios.count
        if isinstance(scenarios, nodes.Range)
        else len(scenarios.labels)
        if scenarios
        else None
    )
    requirements = tuple(draft.requirements)
    remarks = [*context.notes, *binder.context.notes]
    notes = tuple(distinct([*remarks, *doubts(context, graph), *(d.warning() for d in graph.doubts)]))
    return Program(
        context.module.title,
        graph,
        outputs,
        requirements,
        roster,
        source,
        files,
        notes,
        used,
        count,
        draft.scenarios.seed,
        tuple(presumptions),
        linked.lowered,
    )


def _declared_ranges(scope: Scope) -> dict[Axis, nodes.Range | nodes.Labels]:
    named = [each.name for home in (scope.context.root, scope) for each in home.outline.axes.values()]
    ranges = {axis_named(scope, name): declared_range(scope, name) for name in named}
    return {axis: domain for axis, domain in ranges.items() if domain}


def _bound(draft: Draft, binder: inputs.Binder, roots: Iterable[str]) -> tuple[dict[str, Rule], set[str]]:
    context = draft.scope.context
    rules: dict[str, Rule] = {}
    unbound: set[str] = set()
    faults: list[Diagnostic] = []

    def bind(name: str) -> list[str]:
        rule, body = context.rules[name], draft.given.get(name)
        if name in context.inputs:
            try:
                body = binder.body(context.inputs[name], draft.given)
            except DataError as error:
                faults.extend(error.diagnostics)
            if body is None:
                unbound.add(name)
        rules[name] = evolve(rule, body=body, domains={}) if isinstance(body, Expr) else rule
        return rules[name].needs

    reachable([*roots, *(name for name in draft.given if name in context.inputs)], bind)
    if faults:
        raise DataError(*faults)
    return rules, unbound


def _used(input: Input, given: Mapping[str, object], texts: Mapping[str, str]) -> UsedInput:
    source = given.get(input.rule, input.default)
    text = source.name if isinstance(source, File) else "given in memory"
    if isinstance(source, Expr):
        text = " ".join(texts.get(input.rule, input.text).split())
    return UsedInput(input.value.name, input.rule, text, input.span.doc, not isinstance(source, File | Expr))


def _not_given(rule: Rule) -> Diagnostic:
    hint = f"give `--set {rule.title}=VALUE` or `--data {rule.title}=FILE`, or a default in the plan"
    return plan_error(
        Inputs.NOT_GIVEN, f"the input `{rule.title}` has no value", rule.span, hint
    ).diagnostics[0]
